"""QIR. The program is run while it is read, and what depends on measurements is kept as tests on their bits.

Each measurement that is run gets a bit of its own, so a value never changes its meaning, and paths that meet again can
be joined without writing anything. Only `program.py` and `memory.py` need pyqir.
"""
