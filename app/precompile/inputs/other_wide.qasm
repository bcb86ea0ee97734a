OPENQASM 2.0;
include "qelib1.inc";
qreg a[12];
qreg b[12];
qreg t[12];
creg c[1];
ccx a,t,b;
cx t[0],a;
measure b[0] -> c[0];
