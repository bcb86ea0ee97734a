"""The options of the compiler and the machine, stated once for Python, the command line and study files."""

from typing import TYPE_CHECKING, Annotated, NamedTuple, TypedDict

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from edpc.circuits.circuit import Circuit
    from edpc.compiler.strategy import Strategy
    from edpc.hardware.grid.layout import Layout, Patch
    from edpc.hardware.machine.machine import Machine
    from edpc.support.files import FilePath


class Flag(NamedTuple):
    """How an option is typed on the command line or in a study file, and what `--help` says of it."""

    kind: type
    metavar: str | None
    help: str


class CompilerOptions(TypedDict, total=False):
    """How to compile."""

    strategy: Annotated[
        "str | Strategy",
        Flag(str, "NAME", "spacetime (the default), pauli, the paper's edpc, edpci, vdp or swap, or an installed one."),
    ]
    placement: Annotated[
        "FilePath | Sequence[Patch] | Callable[[Circuit, Layout], Sequence[Patch]]",
        Flag(
            str,
            "NAME|FILE",
            "Where qubits start: auto (the default) searches, rows fills the sites in turn, "
            "and a file has a line ROW,COLUMN for each qubit.",
        ),
    ]
    optimize: Annotated[bool, Flag(bool, None, "Cancel, merge and reorder gates before routing (the default).")]
    effort: Annotated[int, Flag(int, "N", "0 to 3: more time for less depth. Default 1.")]
    layout: Annotated[
        "Layout | FilePath", Flag(str, "FILE", "A grid of Q . P x to compile onto. Default: the standard layout.")
    ]
    epsilon: Annotated[
        float,
        Flag(float, "E", "The error allowed in synthesizing arbitrary angles, for the whole circuit. Default 0.001."),
    ]
    ccz: Annotated[bool, Flag(bool, None, "Do each Toffoli from one CCZ state in place of seven T states.")]
    synthesis: Annotated[
        str,
        Flag(
            str,
            "NAME",
            "single (the default): one Clifford+T sequence. mixed: a mixture, in half the T. "
            "fallback: a mixture on an ancilla with a rare second sequence, in a quarter.",
        ),
    ]
    fallback_ancillas: Annotated[
        int, Flag(int, "N", "The most rotations with fallback that run at once. Default: what the factories can feed.")
    ]
    phasing: Annotated[
        int, Flag(int, "N", "Do up to N commuting rotations by one angle together, in fewer T but on more qubits.")
    ]
    adder_depth: Annotated[
        int, Flag(int, "N", "With --phasing, stop after N levels of adders: fewer steps, but more rotations are left.")
    ]
    settle: Annotated[bool, Flag(bool, None, "With the pauli strategy, apply every Clifford gate, and defer none.")]
    twists: Annotated[bool, Flag(bool, None, "Allow a Y in a merge, which needs a twist defect (the default).")]
    chip: Annotated[
        bool, Flag(bool, None, "Make a chip: one rectangle that holds the factories too, all of it paid for.")
    ]


class MachineOptions(TypedDict, total=False):
    """What runs the schedule. With none of these it is the paper's ideal machine."""

    machine: Annotated["Machine | FilePath", Flag(str, "FILE", "A machine in TOML. The other options override it.")]
    factories: Annotated[int, Flag(int, "N", "How many magic-state factories stand round the boundary.")]
    factory: Annotated[str, Flag(str, "NAME", "Their kind, one of `edpc factories`. Default 15-to-1.")]
    buffer: Annotated[int, Flag(int, "N", "How many finished states each factory can hold. Default 2.")]
    reaction: Annotated[float, Flag(float, "STEPS", "How long the decoder takes to report an outcome. Default 0.")]


class RunOptions(CompilerOptions, MachineOptions, total=False):
    """Both kinds together."""


def flags_of(group: type) -> dict[str, Flag]:
    """The options in one of the classes above, by name."""
    return {name: annotation.__metadata__[0] for name, annotation in group.__annotations__.items()}
