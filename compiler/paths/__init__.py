"""The routers that run every gate along timed paths, and the one lowering of their plans."""
