"""The machines for a circuit that are Pareto-optimal in qubits and time.

`question` is the way in, `search` tries what the `surrogate` model favours, and `answer` holds what is found.
"""
