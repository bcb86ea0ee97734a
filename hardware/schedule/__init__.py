"""The table of operations, the `Schedule`, and its file."""
