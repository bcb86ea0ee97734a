"""Is what the schedule does the same as the circuit?"""
