"""The machine in SimPy.

A patch is a `Resource` that each lifetime requests and releases, an operation is a process, an outcome is an `Event`,
and a factory is a process that fills a `Store`. A claim on a patch whose holder is still due to be there stops the
run.
"""
