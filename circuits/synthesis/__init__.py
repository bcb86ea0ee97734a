"""From any gate to Clifford+T and Z rotations, and what the compiler and the verifier both need to replace those."""
