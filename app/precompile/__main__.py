"""Run by the build of a wheel and by scripts/setup."""

import sys

from edpc.precompile.shipping import precompile

if __name__ == "__main__":
    precompile(ship="--cache-only" not in sys.argv)
