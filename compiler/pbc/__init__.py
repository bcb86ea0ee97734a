"""Pauli-based compilation with long merges (Litinski, arXiv:1808.02892).

`products` moves the Cliffords to the end, `queues` says which products wait for which, `packing` puts them in steps on
`regions` of ancillas, `search` looks for the floorplan that costs least, and `gadgets` lowers the result.
"""
