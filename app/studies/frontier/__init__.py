"""The machines that no other beats in both physical qubits and time, each with a proved schedule."""
