"""A group of magic-state factories of one kind."""

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from edpc.hardware.grid.layout import Patch
from edpc.hardware.machine.formulas import FACTORY_NAME, preset_named
from edpc.hardware.machine.presets import CCZ, DEFAULT_PRESET, USUAL_DISTANCE, CodeFigures, Factory, T
from edpc.support.values import BadValue, Choice, Number, check_fields

LONGEST = 10**12  # steps or cycles
MOST_DISCARDED = 0.999999
COUNTS = Number(0, 10_000, whole=True)
BUFFERS = Number(1, 1_000_000, whole=True)

_RULES: dict[str, Number | Choice] = {
    "preset": FACTORY_NAME,
    "count": COUNTS,
    "buffer": BUFFERS,
    "makes": Choice((T, CCZ)),
    "patches": Number(0.001, 10**9),
    "qubits": Number(1, 10**12, whole=True),
    "steps": Number(0.001, LONGEST),
    "cycles": Number(0.001, LONGEST),
    "states": Number(1, 1_000_000, whole=True),
    "discard": Number(0, MOST_DISCARDED),
    "error": Number(0, 1),
}
_ALTERNATIVES = (("patches", "qubits"), ("steps", "cycles"))


@dataclass(frozen=True, kw_only=True)
class Factories:
    """`count` factories, each with a buffer of `buffer` states, that feed `ports` or else stand round the boundary.

    Args:
        preset: A name or formula of `edpc factories`. It gives each figure from `makes` to `error` left as None.
        count: How many factories.
        buffer: A factory starts no attempt while it holds this many states.
        ports: The ports that they feed, as (row, column).
        makes: `"T"` or `"CCZ"`.
        patches: One factory's footprint. Or give `qubits`, in physical qubits.
        steps: How long an attempt lasts. Or give `cycles`, in code cycles.
        states: How many states a successful attempt gives.
        discard: The probability that an attempt is discarded.
        error: The probability that a state is wrong, from all causes within the factory.
        process: A SimPy process that runs each factory in place of the usual one. `docs/model.md` shows one.

    Example:
        >>> Factories(preset="cultivation-d5", count=8, discard=0.99).name
        'altered cultivation-d5'
    """

    preset: str = DEFAULT_PRESET
    count: int = 1
    buffer: int = 2
    ports: tuple[Patch, ...] | None = None
    makes: str | None = None
    patches: float | None = None
    qubits: int | None = None
    steps: float | None = None
    cycles: float | None = None
    states: int | None = None
    discard: float | None = None
    error: float | None = None
    process: Callable[[Any], Generator] | None = None

    def __post_init__(self) -> None:
        check_fields(self, _RULES)
        for one, other in _ALTERNATIVES:
            if getattr(self, one) and getattr(self, other):
                raise BadValue(f"a factory has both {one} and {other}; give one of the two", other)
        if self.process is not None and not callable(self.process):
            raise BadValue("process must be a generator function, which only Python can give", "process")
        if self.ports is not None:
            object.__setattr__(self, "ports", _checked_ports(self.ports))

    @property
    def name(self) -> str:
        if self.process or ((self.patches or self.qubits) and (self.steps or self.cycles)):
            return f"custom {self.state}"
        return f"altered {self.preset}" if self._alterations() else self.preset

    @property
    def state(self) -> str:
        """`T` or `CCZ`."""
        return self.figures(0, 0).makes

    def figures(
        self, physical_error: float, logical_error: float, distance: int = USUAL_DISTANCE, per: str = "cycle"
    ) -> Factory:
        """One of these factories, where a qubit and a patch have these errors, the latter `per` cycle or step."""
        step_error = logical_error * (distance if per == "cycle" else 1)
        preset, altered = preset_named(self.preset), self._alterations()
        published = preset.figures(CodeFigures(physical_error, distance, step_error))
        factory = published._replace(**altered)
        if altered.keys() & {"patches", "qubits"}:
            factory = factory._replace(shape=None)
        if self.process or altered.keys() & {"steps", "discard"}:
            factory = factory._replace(success_cycles=None)
        if self.error is not None:
            return factory._replace(patch_steps=0)
        if preset.on_patches:
            volume = factory.footprint_patches(distance) * factory.attempt_steps(distance)
            return factory._replace(patch_steps=volume / factory.states)
        return factory

    def _alterations(self) -> dict:
        given = {key: getattr(self, key) for key in Factory._fields if getattr(self, key, None) is not None}
        return {key: None for pair in _ALTERNATIVES if given.keys() & pair for key in pair} | given


def _checked_ports(ports: object) -> tuple[Patch, ...]:
    listed = list(ports) if isinstance(ports, Iterable) and not isinstance(ports, str) else []
    if not listed or not all(map(_is_patch, listed)):
        raise BadValue(f"ports is {ports!r}; give a list of [row, column], such as [[0, 2], [0, 4]]", "ports")
    return tuple(sorted({(int(row), int(column)) for row, column in listed}))


def _is_patch(patch: object) -> bool:
    if not isinstance(patch, list | tuple) or len(patch) != 2:
        return False
    return all(isinstance(part, Integral) and not isinstance(part, bool) and int(part) >= 0 for part in patch)
