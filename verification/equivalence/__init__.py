"""Is what the schedule does the same as the circuit?

Both sides are brought to one normal form: rotations and measurements about Paulis of the inputs, then one Clifford.
Rotations about one Pauli merge when all between commutes. A Pauli that depends on an outcome is carried as a sign, so
an uncorrected outcome is still there at the end.
"""
