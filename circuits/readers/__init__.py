"""From the programs that people write to a `Circuit`."""
