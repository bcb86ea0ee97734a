"""Puts each subroutine on fixed wires. A call on other qubits swaps them there, or takes another copy of it."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import Kind
from edpc.circuits.limits import CircuitLimits
from edpc.circuits.readers.definitions import GATES_A_CALL, Defined, Definitions, Site
from edpc.circuits.readers.permutations import CNOTS_A_SWAP, swaps
from edpc.circuits.rows import ROW_BYTES, Rows, as_table, length, relabeled
from edpc.circuits.synthesis.ancillas import with_scratch_placed
from edpc.circuits.tree import Subroutine

MOST_COPIED = 50_000  # gates, in all further copies of subroutines
MOVES_SHARE = 0.02  # of a subroutine's gates; by default it is copied where the SWAPs would be more
_NEAREST_COPIES = 8  # the latest ones, among which the one that takes the fewest SWAPs is sought

Wires = NDArray[np.int32]


class _Body(NamedTuple):
    """Its qubits are its parameters, and then the first so many `scratch` qubits of the circuit."""

    rows: Rows
    scratch: int


class Binder:
    """`marked` puts rows between the markers of a definition or a call. `moves` counts the SWAPs that are stored."""

    def __init__(
        self,
        definitions: Definitions,
        inlined: Callable[[Rows], Rows],
        marked: Callable[[Subroutine, Rows], Rows],
        limits: CircuitLimits,
    ) -> None:
        self._definitions, self._inlined, self._marked, self._limits = definitions, inlined, marked, limits
        self._bodies: dict[Defined, _Body] = {}
        self._copies: dict[Defined, dict[bytes, str]] = {}  # the name of each, by its wires
        self._names, self._rows = Counter[str](), bytearray()
        self._qubits = self._copied = self.moves = 0

    def bound(self, rows: Rows, qubits: int) -> tuple[Rows, int]:
        """The definitions and then the program, and how many scratch qubits they take."""
        main = self._body(rows, qubits)
        self._qubits = qubits + main.scratch
        program = self._on_wires(main, np.arange(self._qubits, dtype=np.int32))
        return self._rows + program, main.scratch

    def _body(self, rows: Rows, parameters: int) -> _Body:
        """Its own scratch qubits come after those of the subroutines that it calls."""
        rows, taken = self._inlined(rows), 0
        for callee in dict.fromkeys(site.callee for site in self._definitions.sites(rows)):
            if callee not in self._bodies:
                self._bodies[callee] = self._body(callee.rows, len(callee.uses))
            taken = max(taken, self._bodies[callee].scratch)
        rows, own = with_scratch_placed(rows, parameters + taken)
        return _Body(rows, taken + own)

    def _on_wires(self, body: _Body, wires: Wires) -> Rows:
        """Qubits stay where a call has left them, until the loop or the body that holds it ends."""
        rows = relabeled(body.rows, wires)
        kinds, sites = as_table(rows)["kind"], {site.span.start: site for site in self._definitions.sites(rows)}
        if not sites:
            return rows
        scratch = wires[len(wires) - body.scratch :]
        places = sorted([*sites, *(ROW_BYTES * np.flatnonzero(np.isin(kinds, (Kind.LOOP, Kind.DONE)))).tolist()])
        where = np.arange(self._qubits, dtype=np.int32)  # the wire that each qubit is on
        found, start, at_loops = bytearray(), 0, [where]

        def fetch(site: Site) -> str:
            nonlocal where
            held = where[np.append(site.qubits, scratch[: self._bodies[site.callee].scratch])]
            name, wanted = self._copy(site.callee, held)
            where = self._move(held, wanted, found)[where]
            return name

        for at, following in zip(places, [*places[1:], None], strict=True):
            found += relabeled(rows[start:at], where)
            start = at
            if at in sites:
                name, start = fetch(sites[at]), sites[at].span.stop
                found += self._marked(Subroutine(name, is_call=True), b"")
            elif kinds[at // ROW_BYTES] == Kind.LOOP:
                if following in sites:  # so that no iteration need move them
                    fetch(sites[following])
                at_loops.append(where)
            else:
                self._move(where, where := at_loops.pop(), found)
            self._limits.check_gates(length(self._rows) + length(found))
        found += relabeled(rows[start:], where)
        self._move(where, at_loops.pop(), found)
        return found

    def _move(self, sources: Wires, targets: Wires, rows: bytearray) -> Wires:
        """Add SWAPs to `rows`. The result says where they take the state of each wire."""
        moved, ends = sources != targets, np.arange(self._qubits, dtype=np.int32)
        gates, permutation = swaps(dict(zip(sources[moved].tolist(), targets[moved].tolist(), strict=True)))
        rows += gates
        self.moves += length(gates) // CNOTS_A_SWAP
        ends[list(permutation)] = list(permutation.values())
        return ends

    def _copy(self, callee: Defined, held: Wires) -> tuple[str, Wires]:
        """The name and the wires of the copy that serves a call on the wires `held`."""
        copies, key = self._copies.setdefault(callee, {}), held.tobytes()
        if copies and key not in copies:
            latest = (np.frombuffer(each, np.int32) for each in list(copies)[-_NEAREST_COPIES:])
            nearest = min(latest, key=lambda wires: np.count_nonzero(wires != held))
            if not self._takes_a_copy(callee, CNOTS_A_SWAP * int(np.count_nonzero(nearest != held))):
                return copies[nearest.tobytes()], nearest
        if key not in copies:
            rows, name = self._on_wires(self._bodies[callee], held), callee.name.replace("@", "_")
            self._names[name] += 1
            copies[key] = name if self._names[name] == 1 else f"{name}@{self._names[name]}"
            self._rows += self._marked(Subroutine(copies[key]), rows)
        return copies[key], held

    def _takes_a_copy(self, callee: Defined, moving: int) -> bool:
        """Rather than so many gates of `moving`. It always does if that stores no more than moving there and back."""
        size = self._definitions.size(self._bodies[callee].rows)
        stored = size.own + GATES_A_CALL * size.calls.total()
        if not size.calls and stored <= 2 * moving:
            return True
        is_wanted = self._limits.unroll_below is None and moving / MOVES_SHARE > size.done
        if is_wanted and self._copied + stored <= MOST_COPIED:
            self._copied += stored
            return True
        return False
