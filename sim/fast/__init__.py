"""The same machine as one kernel, for large runs."""
