"""The weights by which the router trades delay against space."""

from typing import NamedTuple

import numpy as np


class Tuning(NamedTuple):
    """Costs are whole numbers in one unit. Any values give a valid schedule; these suited generated circuits best."""

    patch_cost: int = 10  # for holding a patch for one step
    congestion: int = 5  # more for each eight steps that the patch is busy around that time
    history: int = 10  # more for a patch that has been busy all the time so far
    lateness: int = 14  # more for each eight steps into the window, so that paths end early
    critical_delay: int = 80  # for delaying a qubit on the critical path by one step
    slack_delay: int = 30  # the same for a qubit with plenty of slack
    slack_scale: int = 12  # the slack at which the cost of delay is halfway between those two
    detours: int = 4  # how many steps away from its goal a path may take
    port_detours: int = 1  # the same on the way to any port
    heuristic_weight: int = 170  # as in weighted A*, in percent. Over 100 it prunes some good paths too.
    lookahead: int = 150  # how much the work that follows a gate brings it forward, in percent
    jitter: int = 0  # the most that is added at random to a gate's key, in hundredths of a step
    seed: int = 0  # of the jitter; below 2³¹
    shortest_run: int = 8  # of rotations, for which a qubit moves to a port
    supply_weight: int = 0  # how many patches further a T goes, in percent, for each step less of waiting for a state

    def varied(self, random: np.random.Generator) -> "Tuning":
        """A tuning with a few of its weights changed at random, each within its range."""
        changes = {"seed": int(random.integers(2**31))}
        for name in random.choice(list(_RANGES), 3, replace=False):
            low, high = _RANGES[name]
            changes[name] = int(np.clip(round(random.normal(getattr(self, name), (high - low) / 5)), low, high))
        return self._replace(**changes)


_RANGES = {
    "patch_cost": (4, 20),
    "congestion": (0, 16),
    "history": (0, 30),
    "lateness": (0, 24),
    "critical_delay": (40, 200),
    "slack_delay": (10, 80),
    "slack_scale": (1, 24),
    "detours": (1, 9),
    "port_detours": (0, 4),
    "heuristic_weight": (100, 250),
    "lookahead": (0, 400),
    "jitter": (0, 300),
    "shortest_run": (2, 24),
}
