"""The classical side of a program: its numbers, its variables, and the order in which its statements run."""
