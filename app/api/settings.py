"""From the options that users give to the frozen objects that the compiler and the simulator take."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from edpc.api.limits import DEFAULT_LIMITS, Limits
from edpc.api.options import CompilerOptions, MachineOptions, flags_of
from edpc.compiler.options import PLACEMENTS, Options
from edpc.compiler.placement import as_patches, read_placement
from edpc.compiler.plugins import chosen, strategy_of
from edpc.hardware.grid.layout import Layout, Patch
from edpc.hardware.grid.reader import read_layout
from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.reader import choose_machine
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.support.errors import InputError
from edpc.support.files import STANDARD_STREAM
from edpc.support.values import BadValue, Choice, Number, check_fields, suggestion

COMPILER_KEYS = tuple(flags_of(CompilerOptions))
MACHINE_KEYS = tuple(flags_of(MachineOptions))
SEEDS = Number(0, 2**53 - 1, whole=True)


@dataclass(frozen=True)
class Sampling:
    """How a machine is run: how often, from which seed, by which engine, and with which probabilities for bits."""

    runs: int = 1
    seed: int = 0
    engine: str = "auto"
    odds: Mapping[int | str, float] | None = None

    def __post_init__(self) -> None:
        from edpc.sim.simulation import ENGINES

        check_fields(self, {"runs": Number(1, 10**6, whole=True), "seed": SEEDS, "engine": Choice(ENGINES)})
        if not isinstance(self.odds, Mapping | None):
            raise BadValue(f"odds is {self.odds!r}; give the probability that each bit is 1, as in {{0: 0.25}}", "odds")
        for bit, probability in (self.odds or {}).items():
            Number(0, 1).checked(f"the probability for bit {bit}", probability)

    def odds_by_number(self, schedule: Schedule, names: Sequence[str]) -> dict[int, float]:
        """Each key must name a bit that the schedule sets."""
        body, found = schedule.statements, dict[int, float]()
        set_bits = set(body.a[body.op == Op.BIT.value].tolist()) if self.odds else set()
        for key, probability in (self.odds or {}).items():
            if not (bits := set_bits.intersection(bits_named(key, names))):
                advice = "give its name in the circuit, or its number" if names else "give the number on its BIT line"
                raise BadValue(f"there are odds for {key!r}, but the schedule sets no such bit; {advice}", "odds")
            found |= dict.fromkeys(sorted(bits), float(probability))
        return found


def bits_named(key: int | str, names: Sequence[str]) -> list[int]:
    """A bit is given by its number, by its name in the circuit, or with the rest of its register."""
    named = [bit for bit, name in enumerate(names) if key in (name, name.partition("[")[0])]
    return named or ([int(key)] if str(key).isdecimal() and len(str(key)) < 12 else [])


def check_keys(given: Collection[str], known: Collection[str]) -> None:
    for key in given:
        if key not in known:
            raise BadValue(f"there is no option {key!r} here; {suggestion(key, known)}", key)


def compiler_options(given: Mapping[str, Any], seed: int = 0, limits: Limits = DEFAULT_LIMITS) -> Options:
    """The compiler's options among `given`. None stands for the default."""
    values = {key: given[key] for key in COMPILER_KEYS if given.get(key) is not None}
    for key, flag in flags_of(CompilerOptions).items():
        if flag.kind is bool and values.get(key, False) not in (True, False):
            raise BadValue(f"{key} is {values[key]!r}; give true or false", key)
    values |= {key: value.item() for key, value in values.items() if isinstance(value, np.generic)}
    if "strategy" in values:
        values["strategy"] = chosen(values["strategy"])
    if "placement" in values and not _is_named(values["placement"]):
        values["sites"] = _sites(values.pop("placement"), limits)
    values |= {key: values[key].lower() for key in ("placement", "synthesis") if isinstance(values.get(key), str)}
    if "layout" in values and not isinstance(values["layout"], Layout):
        values["layout"] = read_layout(_path("layout", values["layout"]), limits)
    options = Options(seed=int(SEEDS.checked("seed", seed)), **values)
    if options.ccz:
        strategy_of(options)
    return options


def _is_named(placement: object) -> bool:
    return isinstance(placement, str) and placement.lower() in PLACEMENTS


def _sites(placement: Any, limits: Limits) -> Any:
    if not isinstance(placement, str | os.PathLike):
        return placement if callable(placement) else as_patches(placement)
    if placement != STANDARD_STREAM and not os.path.exists(placement):
        message = f"there is no placement {os.fspath(placement)!r}; choose one of {', '.join(PLACEMENTS)}, or a file"
        raise BadValue(message, "placement")
    return read_placement(placement, limits)


def machine_of(given: Mapping[str, Any]) -> Machine:
    """The machine that the machine options among `given` ask for."""
    values = {key: given[key] for key in MACHINE_KEYS if given.get(key) is not None}
    if "machine" in values and not isinstance(values["machine"], Machine):
        _path("machine", values["machine"])
    return choose_machine(**values)


def continuing(options: Options, earlier: Schedule, qubits: int) -> Options:
    """`options` with each qubit where `earlier` left it. A qubit that it did not leave takes a free site."""
    if options.layout not in (None, earlier.layout):
        raise InputError("a circuit compiled after a schedule uses that schedule's layout; leave the layout out")
    if options.sites is not None:
        raise InputError("a circuit compiled after a schedule starts where that one ends; leave the placement out")
    if earlier.owed:
        raise InputError("the earlier schedule defers Clifford gates, which would be lost; compile it with settle")
    layout, taken = earlier.layout, set(earlier.outputs.values())
    free = (patch for patch in map(layout.patch, layout.sites) if patch not in taken)
    sites: list[Patch] = []
    for qubit in range(qubits):
        if (site := earlier.outputs.get(qubit) or next(free, None)) is None:
            raise InputError(f"the earlier schedule leaves no free site for qubit {qubit}; start on a larger layout")
        sites.append(site)
    return replace(options, layout=layout, sites=tuple(sites))


def _path(key: str, value: Any) -> Any:
    if not isinstance(value, str) and not hasattr(value, "__fspath__"):
        raise BadValue(f"{key} is {value!r}; give the name of a file", key)
    return value
