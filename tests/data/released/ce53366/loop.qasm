OPENQASM 3.0;
include "stdgates.inc";
qubit[2] q;
for int i in [1:100] {
  h q[0];
  t q[0];
  cx q[0], q[1];
}
