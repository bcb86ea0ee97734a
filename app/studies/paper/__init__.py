"""The experiments of the paper, arXiv:2110.11493. `reproduction` is the way in."""
