"""What a strategy is given and what it gives back. The built-in ones are named here and nowhere else."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Protocol

from edpc.compiler.options import Options
from edpc.hardware.grid.layout import Layout, Patch
from edpc.support.jobs import RunAll, in_this_process

if TYPE_CHECKING:
    from edpc.circuits.circuit import Circuit
    from edpc.hardware.machine.supply import Supply
    from edpc.hardware.schedule.schedule import Schedule

ROUTERS = ("spacetime", "edpc", "edpci", "vdp", "swap")  # those of the paper's comparison, and ours beside them
STRATEGIES = (*ROUTERS, "pauli")  # each is a class in `strategies.py`
LEADING = ("pauli", "spacetime")  # the others are baselines, which a search for the best need not try


class Strategy(Protocol):
    """A way from gates to lattice surgery. Only `route` or `search` must be written; the rest has defaults.

    Attributes:
        name: For tables and messages. By default it is the name of the entry point, or else of the class.
        assumes: What it asks of the hardware beyond the paper's operations, by the names of `ASSUME` lines. Its
            schedules state these and no others, so the verifier refuses one that needs more.
        routes_ccz: Whether it can do a CCZ in one piece, as the option `ccz` asks.
        routes_when: Whether it takes coins and branches that book no time, which fallback synthesis needs.
        unrolls: Whether it gains from having several iterations of a loop in one block.
        names_sources: Whether it takes a chip as it is, and writes `FROM`. Otherwise it is given the chip's lanes as
            a plain layout, and the compiler adds the sources.

    Example:
        >>> class InPlace(edpc.Strategy):
        ...     assumes = ("IN_PLACE_HADAMARD",)
        ...
        ...     def route(self, block):
        ...         builder = edpc.ScheduleBuilder(block)
        ...         for gate in block.circuit:
        ...             builder.add(gate)
        ...         return builder.schedule()
        >>> result = edpc.run("OPENQASM 2.0; qreg q[2]; h q;", strategy=InPlace())
        >>> result.verified, result.depth
        (True, 3)
    """

    name: str = ""
    assumes: Collection[str] = ()
    routes_ccz: bool = False
    unrolls: bool = True
    names_sources: bool = False
    routes_when: bool = False

    def layout_for(self, qubits: int) -> Layout | None:
        """The layout to use where the user gives none, or None if `search` is to make one."""
        return Layout.standard(qubits)

    def objection(self, layout: Layout) -> str | None:
        """None if it suits `layout`. Otherwise the rest of a sentence that starts with its name: "needs ..."."""
        return None

    def route(self, block: Block) -> Schedule:
        """The schedule of one basic block, which the compiler has simplified and placed."""
        raise NotImplementedError("write `route` or `search`")

    def search(self, program: Program) -> Iterable[Candidate] | None:
        """For a strategy that simplifies and places by itself: its candidates, with the likeliest best first.

        None leaves those stages to the compiler, which then calls `route`.
        """
        return None


@dataclass(frozen=True)
class Block:
    """One basic block to route, from time 0.

    Attributes:
        circuit: Its gates, in Clifford+T and with no loop.
        layout: The grid.
        placement: The (row, column) on which each qubit starts. In a program with loops it must end there too.
        ports: For the name of each rotation, where it can happen. A T needs a port that the machine feeds.
        seed: For any random choice.

    Example:
        >>> edpc.Block(edpc.read_circuit("OPENQASM 2.0; qreg q[1];"), edpc.Layout(("Q",)), ((0, 0),)).placement
        ((0, 0),)
    """

    circuit: Circuit
    layout: Layout
    placement: tuple[Patch, ...]
    ports: Mapping[str, tuple[Patch, ...]] = field(default_factory=dict)
    seed: int = 0


@dataclass(frozen=True)
class Program:
    """All that there is to compile, in Clifford+T, and neither simplified nor placed.

    Attributes:
        blocks: Each basic block in the order of the text, with how often it runs.
        layout: The grid, or None if the strategy is to make it.
        placement: Where the user wants each qubit to start, or None.
        options: The compiler's, such as `optimize`, `effort` and `seed`.
        supply: How fast states come to each port of `layout`, or of the standard one. None if they are unlimited.
        run_all: Takes functions of no arguments, and yields their results in turn. It runs them on workers, if any.

    Example:
        >>> circuit = edpc.read_circuit("examples/toffoli.qasm")
        >>> edpc.Program([(circuit, 1)]).options.effort
        1
    """

    blocks: Sequence[tuple[Circuit, int]]
    layout: Layout | None = None
    placement: tuple[Patch, ...] | None = None
    options: Options = Options()  # noqa: RUF009
    supply: Supply | None = None
    run_all: RunAll = field(default=in_this_process, repr=False)


class Candidate(NamedTuple):
    """One way to run a program. Given a machine, the simulator chooses among them.

    Attributes:
        schedules: One for each block, all on one layout.
        routed: The gates that were routed, if there is one block and they are not its own.
        lower_bound: On the depth of any routing of those gates.

    Example:
        >>> edpc.Candidate([edpc.compile("examples/toffoli.qasm")]).schedules[0].t_count
        7
    """

    schedules: Sequence[Schedule]
    routed: Circuit | None = None
    lower_bound: int | None = None
