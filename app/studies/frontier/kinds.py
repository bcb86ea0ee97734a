"""Which kinds of factory the search may use, and which of them are worth a look."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from edpc.hardware.machine.factories import MOST_DISCARDED, Factories
from edpc.hardware.machine.formulas import FACTORY_NAME, best_formulas, is_meant_for_a_formula, preset_named
from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.presets import PRESETS, Factory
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


def formula_kinds(machine: Machine, state: str, states: float, budget: float) -> tuple[Factories, ...]:
    """The cheapest and the smallest that keep so many states to each share of `budget`, or else come nearest."""
    errors = [float(f"{share * max(budget, 0) / states:.2g}") for share in SHARES] if states else []
    names = (name for error in errors for name in best_formulas(state, machine.physical_error, error))
    return tuple(Factories(preset=name, buffer=1) for name in dict.fromkeys(names))


def worth_having(
    kinds: Sequence[Factories], machine: Machine, distance: int, states: float, budget: float
) -> list[tuple[Factories, Factory]]:
    """Those whose output error allows so many states, less each that copies of another would outdo in its room."""
    figures = (
        (kind, machine.unchecked_figures(kind, distance)._replace(error=machine.state_error(kind, distance)))
        for kind in kinds
    )
    usable = [pair for pair in figures if pair[1].discard <= MOST_DISCARDED and states * pair[1].error < budget]
    usable.sort(key=lambda pair: (pair[1].footprint_qubits(distance) / pair[1].rate(distance), pair[1].error))
    kept: list[tuple[Factories, Factory]] = []
    for kind, factory in usable:
        if not any(_outdoes(other, factory, distance, NEGLIGIBLE * budget / states) for _, other in kept):
            kept.append((kind, factory))
    return kept


def _outdoes(one: Factory, other: Factory, distance: int, negligible: float) -> bool:
    copies = other.footprint_qubits(distance) // max(one.footprint_qubits(distance), 1)
    return copies * one.rate(distance) >= other.rate(distance) and one.error <= max(other.error, negligible)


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
