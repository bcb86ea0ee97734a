"""Slow and obvious state-vector runs of schedules and circuits, which share with the verifier only `combined`."""

import copy
from collections import defaultdict
from functools import reduce

import numpy as np
from hypothesis import strategies as st

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import NONE, Kind, gates_from_rows
from edpc.hardware.schedule.operations import TABLE, Op
from edpc.verification.combining import combined

TOLERANCE = 1e-7
REFERENCE = "reference"  # a qubit that nothing acts on, entangled with the inputs


def _phase(angle):
    return np.diag([1, np.exp(1j * angle)])


MATRICES = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
    "H": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "CNOT": np.eye(4)[[0, 1, 3, 2]],
    "CCZ": np.diag([1, 1, 1, 1, 1, 1, 1, -1]),
}
for _name, _angle in {"S{}": np.pi / 2, "S{}_DAG": -np.pi / 2, "T{}": np.pi / 4, "T{}_DAG": -np.pi / 4}.items():
    MATRICES[_name.format("")] = _phase(_angle)
    MATRICES[_name.format("X")] = MATRICES["H"] @ _phase(_angle) @ MATRICES["H"]
BASES = {"Z": np.eye(2), "X": MATRICES["H"]}
BELL_BASIS = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [1, 0, 0, -1], [0, 1, -1, 0]]) / np.sqrt(2)  # row 2·XX + ZZ


class Branch:
    """One history of outcomes. Its state has an axis for each name, and its squared norm is the history's chance."""

    def __init__(self, state, names):
        self.state, self.names = state, tuple(names)
        self.records = ()
        self.bits = {}  # every value that each bit has been given
        self.skipping = self.untaken = False
        self.waiting = {}  # fresh qubits join the state only when used, which keeps a long path small

    @property
    def chance(self):
        return np.vdot(self.state, self.state).real

    @property
    def history(self):
        return tuple(sorted(self.bits.items()))

    def bit(self, bit):
        return self.bits.get(bit, (0,))[-1]

    def set_bit(self, bit, value):
        self.bits = {**self.bits, bit: (*self.bits.get(bit, ()), value)}

    def prepare(self, vector, names):
        self.waiting = self.waiting | dict.fromkeys(names, (vector, names))

    def matrix(self, names):
        """The state with the named qubits as its row index."""
        for name in names:
            if name in self.waiting:
                vector, fresh = self.waiting[name]
                self.waiting = {other: value for other, value in self.waiting.items() if other not in fresh}
                self.state, self.names = np.multiply.outer(vector, self.state), (*fresh, *self.names)
        order = (*names, *(name for name in self.names if name not in names))
        state = self.state.reshape((2,) * len(order)).transpose([self.names.index(name) for name in order])
        self.state, self.names = state.reshape(2 ** len(names), -1), order
        return self.state

    def apply(self, matrix, names):
        self.state = matrix @ self.matrix(names)
        return self

    def rename(self, old, new):
        self.matrix((old,))
        self.names = (new, *self.names[1:])

    def measured_away(self, basis, names):
        """A branch for each row of `basis`, without the named qubits."""
        branches = []
        for row in basis @ self.matrix(names):
            branches.append(branch := copy.copy(self))
            branch.state, branch.names = row, self.names[len(names) :]
        return branches

    def tossed(self, probability):
        """A branch for a coin's 0 and one for its 1."""
        branches = copy.copy(self), copy.copy(self)
        for branch, weight in zip(branches, (1 - probability, probability), strict=True):
            branch.state = np.sqrt(weight) * self.state
        return branches

    def follow_marker(self, name, tests):
        if name in ("IF", "WHEN"):
            self.untaken = any(self.bit(bit) != value for bit, value in tests)
        self.skipping = {"ELSE": not self.untaken, "END": False}.get(name, self.untaken)


def _possible(branches):
    largest = max(branch.chance for branch in branches)
    return [branch for branch in branches if branch.chance > 1e-16 * largest]


def after_gate(branch, gate, words):
    name = gate.kind.name
    if name in ("IF", "ELSE", "END"):
        branch.follow_marker(name, gate.condition)
    elif branch.skipping:
        pass
    elif name == "ASSIGN":
        bit, sources, inverted, probability = gate.assignment
        if probability is not None:
            for value, outcome in enumerate(outcomes := branch.tossed(probability)):
                outcome.set_bit(bit, value)
            return _possible(outcomes)
        branch.set_bit(bit, (sum(map(branch.bit, sources)) + inverted) % 2)
    elif name.startswith(("MEASURE", "RESET")):
        basis = BASES[name[-1]]
        outcomes = branch.measured_away(basis, gate.qubits)
        for value, outcome in enumerate(outcomes):
            outcome.prepare(basis[value if name.startswith("MEASURE") else 0], gate.qubits)
            if gate.bit is not None:
                outcome.set_bit(gate.bit, value)
        return _possible(outcomes)
    elif name == "RZ" and gate.angle in words:
        for letter in words[gate.angle]:
            branch.apply(MATRICES[letter], gate.qubits)
    elif gate.bit is None or branch.bit(gate.bit):
        branch.apply(_phase(gate.angle) if name == "RZ" else MATRICES[name], gate.qubits)
    return [branch]


def _after_statement(branch, statement):
    name, patches = statement.op.name, statement.patches
    parity = sum(branch.records[record] for record in statement.records) % 2
    if name in ("IF", "WHEN", "ELSE", "END"):
        branch.follow_marker(name, statement.tests)
    elif branch.skipping:
        branch.records += (0,) * TABLE[statement.op].records
    elif name == "COIN":
        for value, outcome in enumerate(outcomes := branch.tossed(statement.probability)):
            outcome.records += (value,)
        return _possible(outcomes)
    elif "MEASURE" in name or name in ("MZZ", "MXX", "MERGE"):
        return _possible(_outcomes(branch, name, patches, statement.paulis or name[1:]))
    elif name.startswith("OWED"):
        branch.apply(MATRICES[name[5:].replace("CX", "CNOT")], patches)
    elif "PREP" in name:
        branch.prepare(BELL_BASIS[0] if name == "BELL_PREP" else BASES[name[-1]][0], patches)
    elif name == "MOVE":
        branch.rename(*patches)
    elif name == "BIT":
        branch.set_bit(statement.bit, parity)
    elif name.startswith("FRAME"):
        branch.apply(MATRICES[name[-1] if parity or not statement.records else "I"], patches)
    else:
        branch.apply(MATRICES[name], patches[:1] if name == "H" else patches)
    return [branch]


def _outcomes(branch, name, patches, paulis):
    if "MEASURE" not in name:
        product = reduce(np.kron, [MATRICES[letter] for letter in paulis])
        outcomes = [copy.copy(branch).apply((np.eye(len(product)) + sign * product) / 2, patches) for sign in (1, -1)]
    else:
        outcomes = branch.measured_away(BELL_BASIS if name == "BELL_MEASURE" else BASES[name[-1]], patches)
    for value, outcome in enumerate(outcomes):
        outcome.records += divmod(value, 2) if name == "BELL_MEASURE" else (value,)
    return outcomes


def _merged(branches, needed):
    """The same mixture in fewer branches: those that differ only in records never used again are summed."""
    groups = defaultdict(list)
    for branch in branches:
        groups[branch.history, branch.untaken, tuple(branch.records[record] for record in needed)].append(branch)
    merged = []
    for first, *others in groups.values():
        names = (*first.names, *first.waiting)
        rows = np.array([branch.matrix(names).ravel() for branch in (first, *others)])
        _, weights, vectors = np.linalg.svd(rows, full_matrices=False)
        for weight, vector in zip(weights, vectors, strict=True):
            if weight > 1e-8 * weights[0]:
                merged.append(branch := copy.copy(first))
                branch.state = weight * vector
    return merged


def run_circuit(circuit, state, words=None):
    """Every branch on `state`, with an axis for each of the source's qubits and a last for the reference."""
    branches = [Branch(state, (*range(circuit.source_qubits), REFERENCE))]
    for qubit in range(circuit.source_qubits, circuit.qubits):
        branches[0].prepare(BASES["Z"][0], (qubit,))
    for gate in circuit:
        branches = [after for branch in branches for after in after_gate(branch, gate, words or {})]
    return branches


def run_schedule(schedule, state, generator=None):
    """One branch of `schedule` on such a state, drawn with `generator`. With none, all of them, which is slow."""
    statements = list(schedule)
    last_use = {record: index for index, statement in enumerate(statements) for record in statement.records}
    branches = [Branch(state, (*(schedule.inputs[qubit] for qubit in sorted(schedule.inputs)), REFERENCE))]
    for index, statement in enumerate(statements):
        branches = [after for branch in branches for after in _after_statement(branch, statement)]
        if generator and len(branches) > 1:
            chances = np.array([branch.chance for branch in branches])
            branches = [branches[generator.choice(len(branches), p=chances / chances.sum())]]
            branches[0].state = branches[0].state / np.sqrt(branches[0].chance)
        elif len(branches) > 1 and statement.op in (Op.FRAME_X, Op.FRAME_Z, Op.END):
            made = len(branches[0].records)
            branches = _merged(
                branches, [record for record, last in last_use.items() if record < made and last > index]
            )
    return branches


def _by_history(branches, outputs, bits=np.inf):
    """For each history of the bits, a matrix whose columns are the output states that are mixed in it."""
    columns = defaultdict(list)
    for branch in branches:
        columns[tuple(item for item in branch.history if item[0] < bits)].append(branch.matrix((*outputs, REFERENCE)))
    return {history: np.hstack(parts) for history, parts in columns.items()}


def implements(schedule, circuit, *, shots=4, seed=0):
    """Whether a legal schedule of up to a dozen qubits does to a random entangled state what the circuit does.

    Each shot draws the outcomes, and must end in a state that the circuit can end in with the same bits.
    `shots=None` follows every outcome, and so compares the chances too.
    """
    if sorted(schedule.inputs) != list(range(circuit.source_qubits)) or not set(schedule.outputs) <= set(
        schedule.inputs
    ):
        return False
    last_gates, in_block, bits = {}, False, circuit.bits - circuit.own_bits
    for gate in circuit:
        in_block = {"IF": True, "END": False}.get(gate.kind.name, in_block)
        last_gates.update(dict.fromkeys(gate.qubits, "" if in_block else gate.kind.name))
    circuit = combined(circuit, schedule.derivation.chains)
    if any("MEASURE" not in last_gates.get(qubit, "") for qubit in set(schedule.inputs) - set(schedule.outputs)):
        return False
    generator = np.random.default_rng(seed)
    state = generator.normal(size=(2 ** (circuit.source_qubits + 1), 2)) @ [1, 1j]
    state /= np.linalg.norm(state)
    expected = _by_history(run_circuit(circuit, state, schedule.synthesis), schedule.outputs, bits)
    if shots is None:
        found = _by_history(run_schedule(schedule, state), schedule.outputs.values(), bits)
        return found.keys() == expected.keys() and all(_same_mixture(found[key], expected[key]) for key in found)
    for _ in range(shots):
        ((history, found),) = _by_history(
            run_schedule(schedule, state, generator), schedule.outputs.values(), bits
        ).items()
        if history not in expected or not _in_span(found, expected[history]):
            return False
    return True


def _same_mixture(first, second):
    return np.allclose(first @ first.conj().T, second @ second.conj().T, atol=TOLERANCE)


def _in_span(vector, columns):
    return np.allclose(columns @ np.linalg.lstsq(columns, vector, rcond=1e-9)[0], vector, atol=TOLERANCE)


def assert_implements(schedule, circuit, **options):
    assert implements(schedule, circuit, **options), "a state-vector run of the schedule differs from the circuit's"


def circuit_of(qubits, *gates, conditions=()):
    """A circuit from tuples such as ("CNOT", 0, 1). A last item beyond the qubits is the bit, or an IF's condition."""
    rows = []
    for name, *operands in gates:
        count = {"CNOT": 2, "CCZ": 3, "IF": 0}.get(name, 1)
        rows.append((Kind[name], *(*operands[:count], NONE, NONE, NONE)[:3], (*operands[count:], NONE)[0]))
    bits = [row[4] for row in rows if row[0] != Kind.IF] + [bit for tests in conditions for bit, _ in tests]
    return Circuit(qubits, max(bits, default=NONE) + 1, gates_from_rows(rows), conditions=tuple(conditions))


ONE_QUBIT_GATES = tuple(kind.name for kind in Kind if kind < Kind.CNOT)
MOST_COLLAPSES = 6  # each measurement or reset doubles the circuit's branches


@st.composite
def small_circuits(draw, max_qubits=4, max_gates=20, *, measurements=True, feedback=False, ccz=False):
    """Circuits over the whole gate set. `feedback` adds Paulis that depend on a bit, and IF blocks."""
    qubits = draw(st.integers(1, max_qubits))
    names = [*ONE_QUBIT_GATES, *["CNOT"] * 6 * (qubits > 1), *["CCZ"] * 2 * (ccz and qubits > 2)]
    collapses = ["MEASURE_Z", "MEASURE_Z", "MEASURE_X", "RESET_Z", "RESET_X"] * measurements
    gates, conditions, usable_bits, bits = [], [], set(), st.integers(0, 2)

    def add_gate(in_block):
        room = sum(gate[0] in collapses for gate in gates) < MOST_COLLAPSES
        name = draw(st.sampled_from(names + collapses * room))
        operands = draw(st.permutations(range(qubits)))[: {"CNOT": 2, "CCZ": 3}.get(name, 1)]
        if name.startswith("MEASURE"):
            operands.append(draw(bits))
            (usable_bits.discard if in_block else usable_bits.add)(operands[-1])
        elif name in ("X", "Y", "Z") and feedback and usable_bits and not in_block and draw(st.booleans()):
            operands.append(draw(st.sampled_from(sorted(usable_bits))))
        gates.append((name, *operands))

    for _ in range(draw(st.integers(0, max_gates))):
        if not (feedback and usable_bits and draw(st.integers(0, 5)) == 5):
            add_gate(False)
            continue
        conditions.append(tuple(sorted(draw(st.dictionaries(bits, st.integers(0, 1), min_size=1, max_size=2)).items())))
        for marker in [("IF", len(conditions) - 1), ("ELSE",)][: draw(st.integers(1, 2))]:
            gates.append(marker)
            for _ in range(draw(st.integers(1, 3))):
                add_gate(True)
        gates.append(("END",))
    return circuit_of(qubits, *gates, conditions=conditions)
