"""The Python interface: its verbs, their options and their results."""
