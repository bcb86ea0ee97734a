"""The machines for a circuit that no other beats in both qubits and time.

`question` is the way in, `search` guesses by formula and tries the best guesses, and `answer` holds what is found.
"""
