"""What each Clifford segment of a legal schedule does.

Each patch is part of a qubit in a repetition code, or of a fresh state, with frames as sums of outcomes. Each
operation rewrites that by an exact identity, and what fits none gets a wire of its own. A file that interleaves gates
is read again with each gate's operations together. With `MERGE` or `OWED`, a tableau holds any Clifford encoding of
the wires instead.
"""
