// What a step shows: the machine at the instant k, and what began and ended since the instant before.

import { GATE_COLOURS } from "./elements.js";

export const NONE = -1;
const PAULIS = "IXZY";

/** The gates, lifetimes and factories of a step, as indices into the tables. */
export function sceneAt(run, step) {
  const { gates, lifetimes } = run;
  const scene = { step, gates: [], data: [], ancillas: [], factories: factoriesAt(run, step) };
  scene.loops = loopsAt(run, step);
  const holders = new Set();
  for (let life = 0; life < lifetimes.cell.length; life++) {
    if (lifetimes.begin[life] > step || lifetimes.end[life] <= step) continue;
    if (lifetimes.arrival[life] <= step) {
      scene.data.push(life);
    } else {
      scene.ancillas.push(life);
      holders.add(lifetimes.gate[life]);
    }
  }
  for (let gate = 0; gate < gates.begin.length && gates.begin[gate] <= step; gate++) {
    if (gates.end[gate] < step) continue;
    const state = gateAt(run, gate, step, holders.has(gate));
    if (state.shown || state.running.length > 0) scene.gates.push(state);
  }
  return scene;
}

/**
 * A gate is not shown when all that is left of it is to measure its ancillas away, which takes no time.
 * A rotation is first `waiting` for a state, then `supplied` while that is on its way, and then `running`.
 */
function gateAt(run, gate, step, holds) {
  const { start, end, asked, served, qubit, skipped } = run.operations;
  const all = operationsOf(run, gate);
  const running = all.filter((index) => start[index] <= step && (end[index] > step || start[index] > step - 1));
  const waiting = all.filter((index) => asked[index] <= step && served[index] > step);
  const supplied = all.filter((index) => served[index] !== NONE && served[index] <= step && start[index] > step);
  const matters = (index) => end[index] > start[index] || qubit[index] !== NONE || kindOf(run, index).rotation;
  const goesOn = waiting.length + supplied.length > 0 || running.some(matters);
  return {
    gate,
    all,
    running,
    waiting,
    supplied,
    shown: holds || goesOn,
    heldUp: !goesOn,
    skipped: all.every((index) => skipped[index]),
  };
}

/** For each loop that is under way, its iterations that are. There are several where they overlap. */
function loopsAt({ iterations }, step) {
  const { line, begin, end } = iterations;
  const loops = new Map();
  for (let index = 0; index < line.length; index++) {
    if (begin[index] > step || (end[index] <= step && begin[index] < step)) continue;
    if (!loops.has(line[index])) loops.set(line[index], []);
    loops.get(line[index]).push(index);
  }
  return [...loops.values()];
}

/** A batch is a series of equal attempts, of which all but the last are discarded. Progress is by the step's end. */
function factoriesAt(run, step) {
  const { batches, levels } = run;
  const states = run.factories.map(() => ({ progress: null, discards: false, level: 0 }));
  for (let index = 0; index < batches.start.length; index++) {
    const start = batches.start[index];
    if (start >= step + 1 || batches.end[index] <= step) continue;
    const attempts = batches.attempts[index];
    const doneBy = (time) => Math.min(attempts, (attempts * Math.max(0, time - start)) / (batches.end[index] - start));
    const state = states[batches.factory[index]];
    if (start <= step) state.progress = doneBy(step + 1) % 1 || 1;
    state.discards ||= Math.min(Math.floor(doneBy(step + 1)), attempts - 1) > Math.floor(doneBy(step));
  }
  for (let index = 0; index < levels.time.length && levels.time[index] <= step; index++) {
    states[levels.factory[index]].level += levels.change[index];
  }
  return states;
}

/** The cells that hold a qubit or an ancilla, and those that a Hadamard, a merge or a state has taken. */
export function heldCells(run, { step, data, ancillas, gates }) {
  const borrows = (index) => ["H", "MERGE"].includes(kindOf(run, index).name);
  const borrowed = gates
    .flatMap((gate) => gate.running.filter((index) => run.operations.end[index] > step))
    .flatMap((index) => (borrows(index) ? cellsOf(run, index) : sourcesOf(run, index).map(({ cell }) => cell)))
    .filter((cell) => run.cells[cell] !== "F");
  return new Set([...data, ...ancillas].map((life) => run.lifetimes.cell[life]).concat(borrowed));
}

/** The qubit of a lifetime. A schedule may swap qubits by renaming them, which shows only in its outputs. */
export const qubitOf = (run, life, step) => run.lifetimes[step === run.steps ? "output" : "qubit"][life];

export const kindOf = (run, index) => run.kinds[run.operations.op[index]];

export function operationsOf({ gates }, gate) {
  return Array.from({ length: gates.first[gate + 1] - gates.first[gate] }, (_, offset) => gates.first[gate] + offset);
}

/** A merge's `patches`, each a cell and its Pauli, and the cells of its `region`. Other operations have none. */
export function mergeOf({ merged }, index) {
  const merge = { patches: [], region: [] };
  for (let at = merged.first[index]; at < merged.first[index + 1]; at++) {
    if (merged.pauli[at]) merge.patches.push({ cell: merged.cell[at], pauli: PAULIS[merged.pauli[at]] });
    else merge.region.push(merged.cell[at]);
  }
  return merge;
}

/** For each `port` of a rotation on a chip, the `cell` that its state comes from. */
export function sourcesOf({ sources }, index) {
  const { operation, port, cell } = sources;
  let [at, after] = [0, operation.length];
  while (at < after) {
    const middle = (at + after) >> 1;
    if (operation[middle] < index) at = middle + 1;
    else after = middle;
  }
  const own = [at, at + 1, at + 2].filter((each) => operation[each] === index);
  return own.map((each) => ({ port: port[each], cell: cell[each] }));
}

/** The cells of an operation that are on the grid; for a Hadamard its whole block, and for a merge its region too. */
export function cellsOf(run, index) {
  const { a, b, c } = run.operations;
  const merged = run.merged.cell.subarray(run.merged.first[index], run.merged.first[index + 1]);
  const cells = (merged.length > 0 ? [...merged] : [a[index], b[index], c[index]]).filter((cell) => cell >= 0);
  if (kindOf(run, index).name !== "H" || cells.length < 2) return cells;
  const across = (cells[1] % run.width) - (cells[0] % run.width);
  return [...cells, cells[0] + across, cells[1] - across];
}

/** A colour for each gate: in turn, but passing over those of gates that are near it at the time. */
export function gateColours(run) {
  const { gates, width } = run;
  const colours = new Uint8Array(gates.begin.length);
  const latest = new Int32Array(width * run.height).fill(NONE);
  const around = [0, -1, 1, -width, width];
  let colour = 0;
  for (let gate = 0; gate < colours.length; gate++) {
    const clashes = new Uint32Array(GATE_COLOURS);
    for (let index = gates.first[gate]; index < gates.first[gate + 1]; index++) {
      const cells = cellsOf(run, index);
      for (const cell of cells) {
        for (const offset of around) {
          const other = latest[cell + offset] ?? NONE;
          if (other !== NONE && other !== gate && gates.end[other] >= gates.begin[gate]) clashes[colours[other]]++;
        }
      }
      for (const cell of cells) latest[cell] = gate;
    }
    const fewest = Math.min(...clashes);
    do colour = (colour + 1) % GATE_COLOURS;
    while (clashes[colour] > fewest);
    colours[gate] = colour;
  }
  return colours;
}
