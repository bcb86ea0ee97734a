"""From the programs that people write to a `Circuit`.

To add a reader:

1. Write a module in `circuits/readers/` that takes text and gives a `Circuit`; `qc_reader.py` is a short one. Check
   the limits before expanding anything, and raise `CircuitError` with the line and what to do.
2. Choose it in `app/api/reading.py`.
3. Test it against another tool's reading of the same files, and add it to the fuzz test.
"""
