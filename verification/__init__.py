"""Is a schedule legal, and does it implement its circuit?

The tests hold each part to `tests/oracles.py`, a plain state-vector run that shares only the check of `COMBINE` with
the verifier. `python -m tests.verification.trials paths 0 999` alters schedules with branches, resets and
assignments, and holds each verdict to that judge. `merges`, `loops` and `programs` are its other families.
"""
