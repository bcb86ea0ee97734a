"""Finding a strategy, and standing between the compiler and code that a user wrote."""

import hashlib
import inspect
import os
import pickle
import pkgutil
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from typing import Any

from edpc.compiler.options import Options
from edpc.compiler.strategy import STRATEGIES, Block, Candidate, Program, Strategy
from edpc.hardware.grid.layout import Layout
from edpc.hardware.schedule.preamble import ASSUMPTIONS
from edpc.hardware.schedule.schedule import Schedule
from edpc.support.errors import InputError
from edpc.support.progress import log

ENTRY_POINTS = "edpc.strategies"
_THIS_PROCESS = os.urandom(8).hex()
# Packages whose frames say nothing of a fault. The last loads entry points once another library has imported it.
_NOT_THE_USERS = ("edpc", *sys.stdlib_module_names, "importlib_metadata")


def strategy_of(options: Options) -> Strategy:
    """The strategy that the options ask for, if it can do what else they ask."""
    found = chosen(options.strategy)
    strategy = _built_in(found) if isinstance(found, str) else found
    if options.ccz and not strategy.routes_ccz:
        raise InputError(f"the {strategy.name} strategy has no remote CCZ; use the spacetime strategy, or drop ccz")
    if options.synthesis == "fallback" and not strategy.routes_when:
        raise InputError(
            f"the {strategy.name} strategy has no fallback; use the spacetime or pauli strategy, or mixed synthesis"
        )
    return strategy


def chosen(given: object) -> "str | Foreign":
    """What `Options.strategy` holds for a name, an object or a class. Either result prints as the strategy's name."""
    if not isinstance(given, str):
        return given if isinstance(given, Foreign) else Foreign(given)
    if (name := given.lower()) in STRATEGIES:
        return name
    if name not in (installed := _entry_points()):
        raise InputError(f"there is no strategy {given!r}; choose one of {', '.join([*STRATEGIES, *installed])}")
    with blamed(f"the {name} strategy, on being loaded from {installed[name].value},"):
        loaded = installed[name].load()
    return Foreign(loaded, name)


def installed_strategies() -> list["Foreign"]:
    """Those of other packages. One that cannot be loaded is left out, with a warning."""
    found: list[Any] = []
    for name in _entry_points():
        try:
            found.append(chosen(name))
        except InputError as error:
            log.warning("%s; it is left out", error.message)
    return found


def _entry_points() -> dict[str, Any]:
    from importlib.metadata import entry_points  # slow, and never needed for a built-in strategy

    with blamed("reading the entry points of the installed packages"):
        found = {each.name.lower(): each for each in entry_points(group=ENTRY_POINTS)}
    return {name: found[name] for name in sorted(found) if name not in STRATEGIES}


@cache
def _built_in(name: str) -> Strategy:
    return pkgutil.resolve_name(f"edpc.compiler.strategies:{name.title()}")()


@contextmanager
def blamed(culprit: str) -> Iterator[None]:
    """Turn whatever a user's code raises into one line, which has the original as its cause."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{culprit} refused: {error}") from error
    except (Exception, SystemExit) as error:
        places = (
            f" at {os.path.basename(frame.f_code.co_filename)}, line {line}"
            for frame, line in traceback.walk_tb(error.__traceback__)
            if frame.f_globals.get("__name__", "").partition(".")[0] not in _NOT_THE_USERS
        )
        place = next(places, "")
        said = " ".join(str(error).split())
        raise InputError(f"{culprit} raised {type(error).__name__}{place}{': ' * bool(said)}{said}") from error


def fingerprint(thing: object) -> str:
    """Changes with the attributes of a user's object or function, and with the source of its module.

    If either cannot be had, it holds for this object in this process alone.
    """
    try:
        source = inspect.getsource(inspect.getmodule(getattr(thing, "func", thing)))  # type: ignore[arg-type]
        return hashlib.sha256(pickle.dumps(thing, 5) + source.encode()).hexdigest()[:16]
    except Exception:
        return f"{_THIS_PROCESS}-{id(thing):x}"


class Foreign(Strategy):
    """A user's strategy, with defaults for what it lacks. What it raises or wrongly returns is put down to it."""

    def __init__(self, given: Any, name: str = "") -> None:
        kind = given if isinstance(given, type) else type(given)
        if all(getattr(given, each, None) in (None, getattr(Strategy, each)) for each in ("route", "search")):
            what = name or (kind.__name__ if kind is given else f"{given!r:.60}")
            raise InputError(f"{what} is no strategy; give a name, or an object that has a method `route` or `search`")
        with blamed(f"the {name or kind.__name__} strategy, on being made,"):
            self.given = given = given() if kind is given else given
            self.name = name or str(getattr(given, "name", "") or kind.__name__)
            self.routes_ccz, self.unrolls = getattr(given, "routes_ccz", False), getattr(given, "unrolls", True)
            self.names_sources = getattr(given, "names_sources", False)
            self.routes_when = getattr(given, "routes_when", False)
            assumes = getattr(given, "assumes", ())
            self.assumes = (assumes,) if isinstance(assumes, str) else tuple(map(str, assumes))
        for unknown in set(self.assumes) - set(ASSUMPTIONS):
            raise InputError(f"the {self.name} strategy assumes {unknown!r}; choose among {', '.join(ASSUMPTIONS)}")

    def layout_for(self, qubits: int) -> Layout | None:
        return self._asked("layout_for", qubits, "a Layout or None", lambda found: isinstance(found, Layout | None))

    def objection(self, layout: Layout) -> str | None:
        return self._asked("objection", layout, "a reason or None", lambda found: isinstance(found, str | None))

    def route(self, block: Block) -> Schedule:
        schedule = self._asked("route", block, "a Schedule", lambda found: isinstance(found, Schedule))
        self._check(schedule, block.circuit.qubits, block.placement)
        return schedule

    def search(self, program: Program) -> Iterable[Candidate] | None:
        def is_candidate(found: object) -> bool:
            schedules = found.schedules if isinstance(found, Candidate) else ()
            return [isinstance(each, Schedule) for each in schedules] == [True] * len(program.blocks)

        wanted = "a list of Candidates, each with one Schedule for each block"
        found = self._asked(
            "search", program, wanted, lambda found: found is None or (found and all(map(is_candidate, found)))
        )
        for candidate in found or ():
            for schedule in candidate.schedules:
                self._check(schedule, program.blocks[0][0].qubits, program.placement)
        return found

    def _asked(self, method: str, argument: object, wanted: str, is_right: Callable[[Any], object]) -> Any:
        with blamed(f"the {self.name} strategy"):
            found = (getattr(self.given, method, None) or getattr(super(), method))(argument)
            found = list(found) if isinstance(found, Iterator) else found
        try:
            if is_right(found):
                return found
        except (TypeError, ValueError):
            pass
        shown = " ".join(repr(found).split())
        raise InputError(f"the {self.name} strategy's `{method}` gave {shown:.60}; it must give {wanted}")

    def _check(self, schedule: Schedule, qubits: int, placement: tuple | None) -> None:
        """Only what the driver relies on. Whether the schedule is legal and right is for the verifier."""
        if not set(schedule.inputs) == set(schedule.outputs) == set(range(qubits)):
            fault = f"does not have one input and one output for each of the {qubits} qubits"
        elif placement is not None and schedule.inputs != dict(enumerate(placement)):
            fault = "does not start with the qubits where they were placed"
        elif schedule.has_loops:
            fault = "has a loop, which no basic block has"
        elif schedule.source and schedule.source.off_grid:
            fault = "names a patch outside the grid"
        else:
            return
        raise InputError(f"the {self.name} strategy gave a schedule that {fault}")

    @cached_property
    def _identity(self) -> str:
        return f"<strategy {self.name} {fingerprint(self.given)}>"

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return self._identity

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Foreign) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)
