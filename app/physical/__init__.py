"""A schedule on physical qubits: a noisy surface-code circuit, and its failure rate as sampled and decoded.

schedule ──► window ──► lowering ──► experiment ──► sampling ──► rates, fit
             some steps  cubes, pipes  a Stim circuit  errors in shots

bloq, sinter and PyMatching are optional, so they are imported where they are used.
"""
