"""Predicting what a recipe would compile to, from those of the same method that have been compiled."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from edpc.studies.frontier.recipes import PORTS_OF_A_CCZ, Recipe
from edpc.studies.frontier.trials import Profile

PORT_STEPS = 2  # for which a magic state keeps a port busy: the merge, and the injection
BLEND = 3  # the duration is this norm of what the circuit's depth and what the ports allow
LEAST_DEPTH = 0.3  # of a duration that the ports explain, this share is still put down to the circuit's depth
GAIN_OF_PORTS = 0.1  # beyond the most ports tried, the duration is hoped to fall with this power of their number


def predicted_profiles(t_a_bit: float, known: Mapping[Recipe, Profile], wanted: Sequence[Recipe]) -> list[Profile]:
    """One for each of the recipes `wanted`, which differ only in their ports. It is exact for those `known`."""
    options = wanted[0].options
    own_last = sorted(known, key=lambda recipe: recipe.options == options)
    by_ports = {
        each.ports: at_epsilon(known[each], each.options.epsilon, options.epsilon, t_a_bit) for each in own_last
    }
    asked, ports = np.array(sorted(by_ports)), np.array([recipe.ports for recipe in wanted])
    seen = Profile(*np.array([by_ports[count] for count in asked], float).T)

    def between(values: Any) -> np.ndarray:
        return np.interp(np.log1p(ports), np.log1p(asked), values)

    def port_bound(states: Any, count: Any) -> np.ndarray:
        return PORT_STEPS * states * (PORTS_OF_A_CCZ if options.ccz else 1) / np.maximum(count, 1)

    left = seen.free_steps**BLEND - port_bound(seen.states, asked) ** BLEND
    depth = np.maximum(left, (LEAST_DEPTH * seen.free_steps) ** BLEND).min() + 1e-9
    states = between(seen.states)
    modelled, blended = (
        (depth + port_bound(*at) ** BLEND) ** (1 / BLEND) for at in ((seen.states, asked), (states, ports))
    )
    hope = np.minimum((asked[-1] + 1) / (ports + 1), 1) ** GAIN_OF_PORTS
    free_steps = blended * between(seen.free_steps / modelled) * hope
    patches = between(seen.patches - asked) + ports
    predictions = zip(
        ports, patches, states, between(seen.other_t), free_steps, between(seen.synthesis_error), strict=True
    )
    return [known.get(recipe) or Profile(*prediction) for recipe, prediction in zip(wanted, predictions, strict=True)]


def at_epsilon(profile: Profile, old: float, new: float, t_a_bit: float) -> Profile:
    """The whole circuit takes `t_a_bit` more T for each halving of its error."""
    if old == new or not profile.synthesis_error:
        return profile
    total = profile.states + profile.other_t
    added = max(t_a_bit * math.log2(old / new), -(profile.other_t or profile.states) / 2)
    more = {"other_t": profile.other_t + added} if profile.other_t else {"states": profile.states + added}
    slower = profile.free_steps * (1 + added / max(total, 1))
    return profile._replace(free_steps=slower, synthesis_error=profile.synthesis_error * new / old, **more)  # type: ignore[arg-type]
