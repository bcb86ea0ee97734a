"""Run by the build of a wheel and by scripts/setup."""

from edpc.precompile.shipping import ship_kernels

if __name__ == "__main__":
    ship_kernels()
