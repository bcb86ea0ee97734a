"""How many factories are worth having. `search` is the way in, and `counts` chooses what to try."""
