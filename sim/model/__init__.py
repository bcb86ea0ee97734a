"""The machine in SimPy."""
