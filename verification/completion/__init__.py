"""The frames that a schedule lacks.

A right schedule is left alone. Otherwise all frames are worked out afresh: those that cancel outcomes, the circuit's
Paulis, and an X on each side of a rotation with the wrong sign. A frame that must wait for a later record changes the
records that it passes, so a `BIT` may move down and name more.
"""
