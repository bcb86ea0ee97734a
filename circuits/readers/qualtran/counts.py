"""Qualtran's own count of a bloq, which may come from a formula, beside the count of its decomposition."""

import warnings
from collections import Counter
from collections.abc import Mapping
from typing import Any

from qualtran.resource_counting import GateCounts, QECGatesCost, get_cost_value

_GATES = {"and_bloq": "ANDs", "toffoli": "Toffolis", "cswap": "controlled swaps", "t": "T", "rotation": "rotations"}
_MOST_NAMED = 4

Parts = Mapping[Any, Counter[Any]]  # of each bloq that was decomposed, after those of its parts


def difference(bloq: Any, parts: Parts) -> str | None:
    """A notice, if the two differ in a gate that is no Clifford. Where Qualtran has no count, there is none."""
    cache: dict[Any, GateCounts] = {}
    found: dict[Any, Counter[str]] = {}

    def stated(each: Any) -> Counter[str]:
        counts = get_cost_value(each, QECGatesCost(), costs_cache=cache)
        return Counter({name: getattr(counts, key) for key, name in _GATES.items()})

    def decomposed(each: Any) -> Counter[str]:
        if each not in found:
            found[each] = Counter() if each in parts else stated(each)
            for part, times in parts.get(each, {}).items():
                found[each].update({name: times * count for name, count in decomposed(part).items()})
        return found[each]

    try:
        with warnings.catch_warnings(action="ignore"):
            own, real = stated(bloq), decomposed(bloq)
            if own == real:
                return None
            differing = {each for each in parts if each in cache and stated(each) != decomposed(each)}
    except Exception:  # a bloq may count itself with any code
        return None
    origins = sorted({type(each).__name__ for each in differing if differing.isdisjoint(parts[each])})
    names = [name for name in _GATES.values() if own[name] != real[name]]
    own_text, real_text = (", ".join(f"{_spelled(counts[name])} {name}" for name in names) for counts in (own, real))
    places = ", ".join(origins[:_MOST_NAMED]) + " and others" * (len(origins) > _MOST_NAMED)
    return f"Qualtran counts {own_text}, but edpc reads the decomposition, with {real_text}; they differ in {places}"


def _spelled(count: Any) -> str:
    try:
        return f"{int(count):,}"
    except TypeError:
        return str(count)
