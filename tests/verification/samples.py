"""Schedules for the verifier's tests: compiled, random, altered, and listed in other ways."""

from collections import defaultdict
from dataclasses import replace
from functools import cache, lru_cache
from itertools import pairwise
from random import Random

import networkx as nx
import numpy as np

from edpc.compiler.driver import compile_circuit
from edpc.compiler.options import Options
from edpc.hardware.schedule.operations import IS_BRANCH_MARKER, OPERATIONS, Op
from edpc.hardware.schedule.reader import parse_schedule
from edpc.hardware.schedule.statements import Statements
from edpc.verification.completion.framing import ALWAYS, with_frames
from edpc.verification.rules.legality import first_fault
from tests.oracles import ONE_QUBIT_GATES, circuit_of

FRAMES = (Op.FRAME_X, Op.FRAME_Z)
CLIFFORD = ("X", "Z", "H", "H", "S", "SX_DAG", *["CNOT"] * 5)
UNITARY = (*ONE_QUBIT_GATES, *["CNOT"] * 8, "H", "CCZ")
COLLAPSES = ("MEASURE_Z", "MEASURE_X", "RESET_Z", "RESET_X")
_OPPOSITES = [
    (Op.PREP_Z, Op.PREP_X), (Op.MEASURE_Z, Op.MEASURE_X), FRAMES, (Op.S, Op.S_DAG, Op.T), (Op.SX, Op.SX_DAG, Op.TX),
    (Op.T, Op.T_DAG, Op.S, Op.TX), (Op.TX, Op.TX_DAG, Op.SX, Op.T),
]  # fmt: skip


def compiled(circuit, **options):
    return compile_circuit(circuit, Options(**{"effort": 0, **options})).schedule


def random_circuit(qubits, gates, seed, names=UNITARY):
    random, sizes, rows = np.random.default_rng(seed), {"CNOT": 2, "CCZ": 3}, []
    for name in random.choice([name for name in names if sizes.get(name, 1) <= qubits], gates).tolist():
        bit = [int(random.integers(3))] * name.startswith("MEASURE")
        rows.append((name, *random.choice(qubits, sizes.get(name, 1), replace=False), *bit))
    return circuit_of(qubits, *rows)


def schedule_of(rows, ends, *lines, outputs=None):
    """A schedule from its grid, the patches of its qubits, and its statements."""
    assumed = ["ASSUME LONG_MERGES"] * any("MERGE" in line for line in lines)
    head = ["SCHEDULE 1", "ASSUME IN_PLACE_HADAMARD", *assumed, *(f"ROW {row}" for row in rows.split())]
    inputs = [f"INPUT {qubit} {patch}" for qubit, patch in enumerate(ends.split())]
    last = enumerate((ends if outputs is None else outputs).split())
    return parse_schedule("\n".join([*head, *inputs, *lines, *(f"OUTPUT {q} {at}" for q, at in last if at != "-")]))


def with_statements(schedule, statements):
    """The schedule with other statements, of the kind that it iterates as."""
    rows, args = [], []
    for each in statements:
        cells = [*map(schedule.layout.cell, each.patches), -1, -1]
        args.append([*each.records, *cells[2:-2], *(2 * bit + value for bit, value in each.tests)])
        rows.append((each.op, each.time or 0, cells[0] if each.bit is None else each.bit, cells[1]))
    op, time, a, b = np.array(rows, np.int64).reshape(-1, 4).T
    starts, flat = np.cumsum([0, *map(len, args)]), np.array([arg for named in args for arg in named])
    body = Statements(op.astype(np.uint8), time.copy(), *(part.astype(np.int32) for part in (a, b, starts, flat)))
    return replace(schedule, statements=body, source=None)


def without_frames(schedule):
    return with_statements(schedule, [each for each in schedule if each.op not in FRAMES])


def records_of(statement):
    return OPERATIONS[statement.op].records if statement.op in OPERATIONS else 0


_listed = lru_cache(maxsize=1)(list)


def mutated(schedule, seed):
    """The schedule with one record, operation, time or patch dropped or altered. It may well be illegal."""
    random, statements = np.random.default_rng(seed), _listed(schedule)
    while True:
        index, how = int(random.integers(len(statements))), random.integers(7)
        old, made = statements[index], sum(map(records_of, statements[:index]))
        others = [op for group in _OPPOSITES if old.op in group for op in group if op != old.op]
        if how == 0 and old.records:
            new = [old._replace(records=tuple(np.delete(old.records, random.integers(len(old.records)))))]
        elif how == 1 and old.op in (*FRAMES, Op.BIT) and made:
            new = [old._replace(records=(*old.records[1:], max(made - 1 - int(random.integers(6)), 0)))]
        elif how == 2 and not IS_BRANCH_MARKER[old.op]:
            new = []
            statements = [
                _without_records(each, made, records_of(old)) if each.records else each for each in statements
            ]
        elif how in (3, 4) and others:
            new = [old._replace(op=others[random.integers(len(others))])]
        elif how == 5 and old.time is not None:
            new = [old._replace(time=max(old.time + int(random.choice([-2, -1, 1, 2])), 0))]
        elif how == 6 and old.patches:
            patch = list(schedule.inputs.values())[random.integers(len(schedule.inputs))]
            new = [old._replace(patches=(patch, *old.patches[1:]))]
        else:
            continue
        return with_statements(schedule, statements[:index] + new + statements[index + 1 :])


def _without_records(statement, first, count):
    kept = (record for record in statement.records if not first <= record < first + count)
    return statement._replace(records=tuple(record - count * (record >= first) for record in kept))


def in_time_order(schedule):
    """A schedule with no IF, listed by start times, with each frame as soon as its records are measured."""
    statements, graph = list(schedule), nx.DiGraph()
    lives = defaultdict(list, {patch: [[-1]] for patch in schedule.inputs.values()})
    times, next_use, latest = {-1: (-1, -1)}, {}, {}
    for index, each in enumerate(statements):
        if each.op in OPERATIONS:
            row = OPERATIONS[each.op]
            times[index] = each.time, each.time + row.steps
            for patch, holds in zip(each.patches, row.before, strict=False):
                lives[patch] += [] if holds else [[]]
                lives[patch][-1].append(index)
                next_use.update(dict.fromkeys(latest.pop(patch, ()), index))
            if each.op == Op.H and len(each.patches) == 2:
                (top, left), (bottom, right) = each.patches
                for patch in ((top, right), (bottom, left), (bottom, right)):
                    lives[patch].append([index])
        elif each.op in FRAMES:
            latest.setdefault(each.patches[0], []).append(index)
    graph.add_nodes_from(times)
    for lifetimes in lives.values():
        lifetimes.sort(key=lambda life: (times[life[0]][0], times[life[-1]][1]))
        graph.add_edges_from(pairwise(index for life in lifetimes for index in life))
    bits = [index for index, each in enumerate(statements) if each.op == Op.BIT]
    graph.add_edges_from([*((index - 1, index) for index in bits), *pairwise(bits)])
    times.update({index: times[index - 1] for index in bits})
    order = list(nx.lexicographical_topological_sort(graph, key=lambda index: (times[index], index)))[1:]
    first = np.cumsum([0, *map(records_of, statements)])
    old_records = [record for index in order for record in range(first[index], first[index + 1])]
    renumbered, position = (
        {old: new for new, old in enumerate(old_records)},
        {old: new for new, old in enumerate(order)},
    )
    frames = defaultdict(set)
    for index, each in enumerate(statements):
        statements[index] = each = each._replace(records=tuple(renumbered[record] for record in each.records))
        if each.op in FRAMES:
            place = position.get(next_use.get(index), len(order)), schedule.layout.cell(each.patches[0])
            frames[*place, FRAMES.index(each.op)] ^= set(each.records) or {ALWAYS}
    return with_frames(with_statements(schedule, [statements[index] for index in order]), frames, keep_own=True)[0]


_WEIGHTS = {
    Op[name]: weight
    for weight, names in {
        0.4: "S S_DAG SX SX_DAG T T_DAG TX TX_DAG",
        1.5: "FRAME_X FRAME_Z BIT IF",
        3: "PREP_Z PREP_X MEASURE_Z MEASURE_X H MOVE",
        7: "BELL_PREP ELSE END",
        14: "MZZ MXX BELL_MEASURE",
        30: "CCZ MERGE",
    }.items()
    for name in names.split()
}


def random_surgery(seed, steps=14, most_records=7, merges=False):
    """Any legal operations on a 2×3 grid of ports, with no plan behind them."""
    random, patches = Random(seed), [f"{row},{column}" for row in range(2) for column in range(3)]
    ends = random.sample(patches, random.randint(1, 2))
    holding, lines, records, opened = set(ends), [], 0, None
    ops, weights = zip(*((op, weight) for op, weight in _WEIGHTS.items() if merges or op != Op.MERGE), strict=True)
    while len(lines) < steps or opened:
        (op,) = random.choices(ops, weights)
        named = " ".join(f"rec[-{back}]" for back in range(1, records + 1) if random.random() < 0.4)
        if op in OPERATIONS:
            row = OPERATIONS[op]
            used = random.sample(patches, len(row.before))
            operands = " ".join(used)
            if op == Op.MERGE:
                factors = [f"{random.choice('XYZ')}:{patch}" for patch in sorted(holding) if random.random() < 0.7]
                region = [patch for patch in patches if patch not in holding and random.random() < 0.9]
                if not (factors and region):
                    continue
                operands = " ".join([*factors, "VIA", *region])
            if tuple(patch in holding for patch in used) != row.before or records + row.records > most_records:
                continue
            if not _is_legal(" ".join(sorted(holding)), f"0 {op.name} {operands}", _after(holding, used, row)):
                continue
            line = f"{4 * len(lines)} {op.name} {operands}"
            holding, records = set(_after(holding, used, row).split()), records + row.records
        elif op in FRAMES and holding:
            line = f"{op.name} {random.choice(sorted(holding))} {named}"
        elif op == Op.BIT:
            line = f"BIT {random.randrange(2)} {named}"
        elif op == Op.IF and not opened:
            line, opened = f"IF {random.randrange(2)}={random.randrange(2)}", (set(holding), len(lines), records, op)
        elif op in (Op.ELSE, Op.END) and opened and op != opened[3] and opened[0] == holding:
            line, opened = op.name, (holding, len(lines), records, op) if op == Op.ELSE else None
        elif opened and len(lines) > opened[1] + 5:  # the branch has strayed too far to come back
            holding, records, lines = set(opened[0]), opened[2], lines[: opened[1] + 1]
            continue
        else:
            continue
        lines.append(line)
    for gate in random.choices(["H", "S", "X", "Z", "CX"], k=2) * (merges and len(holding) > 1):
        lines.append(f"OWED {gate} {' '.join(random.sample(sorted(holding), len(gate)))}")
    return schedule_of("PPP PPP", " ".join(ends), *lines, outputs=" ".join(sorted(holding)))


@cache
def _is_legal(before, line, after):
    return not first_fault(schedule_of("PPP PPP", before, line, outputs=after))


def _after(holding, used, row):
    return " ".join(
        sorted(holding.difference(used).union(p for p, holds in zip(used, row.after, strict=True) if holds))
    )
