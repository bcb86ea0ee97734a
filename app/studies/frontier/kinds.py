"""Which kinds of factory the search may use, and which of them are worth a look."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from edpc.hardware.machine.chip import room_for
from edpc.hardware.machine.factories import MOST_DISCARDED, Factories
from edpc.hardware.machine.formulas import (
    FACTORY_NAME,
    best_formulas,
    best_in_cells,
    is_meant_for_a_formula,
    preset_named,
)
from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.presets import PRESETS
from edpc.support.values import BadValue, spelling, suggestion

NEGLIGIBLE = 0.02  # of the error budget: a lower output error gains nothing
SHARES = (0.9, 0.5, 0.2, 0.05)  # of the budget, that the formulas are asked to keep the states to


def kinds_named(names: str | Iterable[str] | None, machine: Machine) -> tuple[Factories, ...]:
    """The presets that `names` asks for; by default all, and those of its own that the machine describes.

    A name that is no preset's stands for all that begin with it. A preset whose figures hold only for better qubits
    than the machine's is left out.
    """
    if names is None:
        own = (replace(group, count=1, buffer=1, ports=None) for group in machine.factories or ())
        kinds = dict.fromkeys([*(Factories(preset=name, buffer=1) for name in PRESETS), *own])
        return tuple(kind for kind in kinds if _applies(kind, machine))
    written = names.split(",") if isinstance(names, str) else list(names) if isinstance(names, Iterable) else [names]
    found = (kind for name in written or [""] for kind in _matches(str(name), machine))
    return tuple(dict.fromkeys(found))


def formula_kinds(
    machine: Machine, state: str, states: float, budget: float, distances: Sequence[int] = ()
) -> tuple[Factories, ...]:
    """The cheapest and the smallest that keep so many states to each share of `budget`, or else come nearest.

    The cheapest on a chip at each of the `distances` join them.
    """
    errors = [float(f"{share * max(budget, 0) / states:.2g}") for share in SHARES] if states else []
    names = [name for error in errors for name in best_formulas(state, machine.physical_error, error)]
    names += [best_in_cells(state, machine.physical_error, *each) for each in product(errors, distances)]
    return tuple(Factories(preset=name, buffer=1) for name in dict.fromkeys(names))


class _Usable(NamedTuple):
    """`size` is in whole cells on a chip, and else in qubits."""

    kind: Factories
    size: int
    rate: float
    error: float

    def outdoes(self, other: "_Usable", negligible: float) -> bool:
        copies = other.size // max(self.size, 1)
        return copies * self.rate >= other.rate and self.error <= max(other.error, negligible)


def worth_having(
    kinds: Sequence[Factories], machine: Machine, distance: int, states: float, budget: float, on_chip: bool = False
) -> list[Factories]:
    """Those whose output error allows so many states, less each that copies of another would outdo in its room."""
    usable, kept = list[_Usable](), list[_Usable]()
    for kind in kinds:
        one, error = machine.unchecked_figures(kind, distance), machine.state_error(kind, distance)
        if one.discard <= MOST_DISCARDED and states * error < budget:
            size = room_for(machine, kind, distance).cells if on_chip else one.footprint_qubits(distance)
            usable.append(_Usable(kind, size, one.rate(distance), error))
    for each in sorted(usable, key=lambda each: (each.size / each.rate, each.error)):
        if not any(other.outdoes(each, NEGLIGIBLE * budget / states) for other in kept):
            kept.append(each)
    return [each.kind for each in kept]


def _matches(name: str, machine: Machine) -> list[Factories]:
    if is_meant_for_a_formula(name):
        return [Factories(preset=FACTORY_NAME.checked("factory", name), buffer=1)]
    wanted = spelling(name)
    presets = [preset for preset in PRESETS if spelling(preset) == wanted]
    presets = presets or [preset for preset in PRESETS if wanted and spelling(preset).startswith(wanted)]
    if not presets:
        raise BadValue(f"no factory's name begins with {name.strip()!r}; {suggestion(name, PRESETS)}", "factory")
    kinds = [Factories(preset=preset, buffer=1) for preset in presets]
    if not any(_applies(kind, machine) for kind in kinds):
        measured_at = max(PRESETS[preset].measured_at or 0 for preset in presets)
        raise BadValue(
            f"the figures of {name.strip()} hold for a physical error of {measured_at:g}, and are too good for this "
            f"machine's {machine.physical_error:g}; set physical_error, or choose another factory",
            "factory",
        )
    return [kind for kind in kinds if _applies(kind, machine)]


def _applies(kind: Factories, machine: Machine) -> bool:
    return kind.error is not None or machine.physical_error <= (preset_named(kind.preset).measured_at or 1)
