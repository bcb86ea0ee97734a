"""A grid of runs into a CSV file. `running` is the way in, `study` the grid, and `ledger` the file."""
