"""The one sentence on what limits a run."""

from collections.abc import Sequence

from edpc.sim.measures.results import CriticalPath, FactoryUse

FLAT_OUT = 0.9  # factories whose work is used for this share of a run could hardly have given more
NOTICEABLE = 0.05  # a share of the critical path


def what_limits(path: CriticalPath, factories: Sequence[FactoryUse], delivery_share: float) -> str:
    """Factories that never rest set the pace even if Clifford work fills most of the time between their states.

    `delivery_share` is the part of all waits for a state that is spent on its delivery.
    """
    steps = sum(path)
    if not steps:
        return "Nothing limits this run: it takes no time."
    clifford, magic, decoder = (f"{part / steps:.0%}" for part in path)
    load = _load(factories)
    if path.magic == max(path) or (load >= FLAT_OUT and path.magic >= NOTICEABLE * steps):
        waiting = f"waiting for them takes {magic} of the critical path"
        if load >= FLAT_OUT:
            return f"Magic states limit this run: {waiting} and the factories run flat out, so more would help."
        if delivery_share > 0.5:
            return f"The delivery of magic states limits this run: {waiting}, most of it on their way to the ports."
        return (
            f"Magic states limit this run: {waiting}, though it uses only {load:.0%} of what the factories could make, "
            "so states are ready at the wrong times or ports."
        )
    if path.decoder == max(path):
        return f"The decoder limits this run: waiting for its outcomes takes {decoder} of the critical path."
    return f"Routing and Clifford work limit this run: they take {clifford} of the critical path."


def _load(factories: Sequence[FactoryUse]) -> float:
    """The mean share of the time that factories spent on states that were used, for T or CCZ, whichever is higher."""
    shares: dict[str, list[float]] = {}
    for one in factories:
        shares.setdefault(one.makes, []).append(one.busy * min(one.used / one.made, 1) if one.made else 0)
    return max((sum(share) / len(share) for share in shares.values()), default=0.0)
