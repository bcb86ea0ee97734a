OPENQASM 2.0;
include "qelib1.inc";
qreg q[2];
rz(0.3) q[0];
cx q[0],q[1];
rz(0.2) q[0];
rx(0.7) q[1];
