"""Compiles the kernels that come with an installation: `python -m edpc.precompile`."""
