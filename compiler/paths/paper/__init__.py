"""The algorithms of arXiv:2110.11493, which route in rounds."""
