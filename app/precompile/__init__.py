"""Compiles the kernels that come with an installation: `python -m edpc.precompile`.

Building a wheel and `scripts/setup` both run it. It runs the small commands of `workloads.py` and keeps the kernels
that they use: beside the code or, with `--cache-only`, in the folder that EDPC_KERNEL_CACHE names. `compiled.log` in
the kernel cache lists any call that had to compile, which is usually one with new types.
"""
