"""The space-time router, which has no rounds.

- One sweep tries 32 times at once. Each patch has a vector of costs, one for each time at which a path could enter
  it. The sweep allows a few steps away from the goal, and may use any patch that holds no data, the ring included.
- A path pays for each step on each patch, more on busy patches, and for delaying its qubits, more on the critical
  path. `tuning.py` has the weights.
- It always finishes. If a window of time has no path, a later one is tried, and past the last booking only the layout
  itself can be in the way. That is checked before routing.
- A Hadamard takes whichever of its four 2×2 blocks is free first.
"""
