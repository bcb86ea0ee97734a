OPENQASM 2.0;
include "qelib1.inc";
// Too wide for a state vector, so a difference from other_wide.qasm takes the search for a witness.
qreg a[12];
qreg b[12];
qreg t[12];
creg c[1];
ccx a,b,t;
cx t[0],a;
measure b[0] -> c[0];
