"""The same machine as one kernel, for large runs.

It works on the graph of what waits for what. Only requests for states are met in order of time.
"""
