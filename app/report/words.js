// What the status line, the tooltips and the listing say.

import { counted, readable } from "./elements.js";
import { qubitName } from "./names.js";
import { cellsOf, heldCells, kindOf, mergeOf, NONE, operationsOf, qubitOf, sourcesOf } from "./scene.js";

const MOST_NAMED = 12; // patches of a merge
const CELL_KINDS = { ".": "", Q: ", a site for data", P: ", a port" };

export const patchName = (run, cell) => `${Math.floor(cell / run.width)},${cell % run.width}`;

export function describePatch(run, cell) {
  const kind = CELL_KINDS[run.cells[cell]];
  if (run.cells[cell] === "F") return `Cell ${patchName(run, cell)} of a factory`;
  return kind === undefined ? `No patch at ${patchName(run, cell)}` : `Patch ${patchName(run, cell)}${kind}`;
}

export function describeStep(run, scene) {
  const sum = (values) => values.reduce((total, value) => total + value, 0);
  const waiting = sum(scene.gates.map((gate) => gate.waiting.length));
  const gates = scene.gates.filter((gate) => gate.shown && !gate.skipped);
  const heldUp = gates.filter((gate) => gate.heldUp).length;
  const parts = [
    `${counted(gates.length - heldUp, "gate")} under way${heldUp ? `, ${readable(heldUp)} held up` : ""}`,
    `${readable(heldCells(run, scene).size)} of ${counted(run.patches, "patch", "patches")} held`,
  ];
  const whens = gates.filter((gate) => run.operations.when[gate.all[0]] !== NONE).length;
  if (whens > 0) parts.push(`${counted(whens, "WHEN")} taken`);
  if (run.factories.length > 0) {
    parts.push(`${readable(waiting)} waiting for a state`);
    parts.push(`${readable(sum(scene.factories.map((factory) => factory.level)))} buffered`);
  }
  return [...scene.loops.map((iterations) => describeLoop(run, iterations)), ...parts].join(" · ");
}

function describeLoop({ iterations, counts, subroutines }, indices) {
  const [line, played] = [iterations.line[indices[0]], readable(iterations.played[indices[0]])];
  if (line in subroutines) return `In ${subroutines[line]} (call on line ${line})`;
  const [first, last] = [indices[0], indices.at(-1)].map((index) => readable(iterations.number[index] + 1));
  const count = counts[line] ?? played;
  const which = first === last ? `Iteration ${first}` : `Iterations ${first} to ${last}`;
  return `${which} of ${count} (loop on line ${line}${count === played ? "" : `, ${played} played`})`;
}

export function describeOperation(run, index) {
  const { a, b, c } = run.operations;
  const named = (cell) => (cell < 0 ? "(off the grid)" : patchName(run, cell));
  const { patches, region } = mergeOf(run, index);
  if (patches.length > 0) {
    const product = patches.slice(0, MOST_NAMED).map(({ cell, pauli }) => `${pauli}:${named(cell)}`);
    const more = patches.length > MOST_NAMED ? ` and ${patches.length - MOST_NAMED} more` : "";
    return `MERGE ${product.join(" ")}${more} via ${counted(region.length, "patch", "patches")}`;
  }
  const cells = [a[index], b[index], c[index]].filter((cell) => cell !== NONE);
  const sources = sourcesOf(run, index).map(({ cell }) => named(cell));
  return [kindOf(run, index).name, ...cells.map(named), ...(sources.length > 0 ? ["FROM", ...sources] : [])].join(" ");
}

/** What the operations of a gate look like they do. It is for the verifier to say what they really do. */
export function describeGate(run, gate) {
  const all = operationsOf(run, gate);
  const { qubit, when } = run.operations;
  if (when[all[0]] !== NONE) return `Within the WHEN of line ${when[all[0]]}`;
  const onData = all.filter((index) => qubit[index] !== NONE);
  const nameOf = (index) => qubitName(run, qubit[index]);
  const using = (name) => onData.filter((index) => kindOf(run, index).name === name).map(nameOf);
  const qubits = [...new Set(onData.map(nameOf))];
  const rotations = all.map((index) => kindOf(run, index)).filter((kind) => kind.rotation);
  const [controls, targets] = [using("MZZ"), using("MXX")];
  const merges = all.filter((index) => kindOf(run, index).name === "MERGE").length;
  if (merges > 0) {
    if (rotations.length === 1) return `${rotations[0].label} about a Pauli product`;
    return merges === 1 ? "Measurement of a Pauli product" : `${merges} merges that share ancillas`;
  }
  if (qubits.length === 0) return "Ancillas alone";
  if (rotations.length > 3) return `${rotations.length} rotations on ${qubits.join(", ")}`;
  if (rotations.length > 0) return `${rotations.map((kind) => kind.label).join(", ")} on ${qubits.join(", ")}`;
  if (qubits.length === 2 && controls.length === 1 && targets.length === 1) return `CNOT ${controls} → ${targets}`;
  if (using("H").length > 0) return `Hadamard on ${qubits}`;
  const moves = using("MOVE").length + using("BELL_MEASURE").length > 0;
  return `${moves && qubits.length === 1 ? "Move of" : "Acts on"} ${qubits.join(", ")}`;
}

export function describeTime(run, index) {
  const { written, start, end, asked, served, skipped, factory, when } = run.operations;
  const lines = [`Written for step ${readable(written[index])}${when[index] === NONE ? "" : " of its WHEN"}`];
  if (!run.simulated) return lines;
  const span = end[index] > start[index] ? `from ${readable(start[index])} to` : "at";
  lines[0] += `; ${skipped[index] ? "skipped" : "ran"} ${span} ${readable(end[index])}`;
  const patch = sourcesOf(run, index).find(({ cell }) => run.cells[cell] !== "F");
  if (factory[index] !== NONE || (patch && served[index] !== NONE)) {
    const wait = served[index] - asked[index];
    const state = `state from ${patch ? `patch ${patchName(run, patch.cell)}` : `F${factory[index]}`}`;
    lines.push(wait > 0 ? `Waited ${counted(wait, "step")} for a ${state}` : `Took a ${state} at once`);
  }
  return lines;
}

/** A patch, its qubit, and each operation that runs on it or that it is held for. */
export function describeCell(run, scene, cell) {
  const { lifetimes, operations } = run;
  const here = (life) => lifetimes.cell[life] === cell;
  const uses = (index) =>
    cellsOf(run, index).includes(cell) || sourcesOf(run, index).some((each) => each.cell === cell);
  const qubits = scene.data.filter(here).map((life) => `Holds ${qubitName(run, qubitOf(run, life, scene.step))}`);
  const holders = scene.ancillas.filter(here).map((life) => lifetimes.gate[life]);
  const fed = run.exits.filter(([source]) => source === cell).map(([, port]) => patchName(run, port));
  const role = `${run.cells[cell] === "F" ? "The exit to" : "Cultivates states for"} port ${fed.join(" and ")}`;
  const paragraphs = [[describePatch(run, cell), fed.length > 0 && role, ...qubits]];
  for (const { gate, all, running } of scene.gates) {
    const now = running.filter(uses);
    const next = all.find((index) => operations.start[index] > scene.step && uses(index));
    const held = now.length === 0 && holders.includes(gate) && next !== undefined;
    for (const index of held ? [next] : now) {
      const heading = `${held ? "Held for " : ""}${describeOperation(run, index)}`;
      const origin = `${describeGate(run, gate)} · line ${operations.line[index]}`;
      paragraphs.push([heading, origin, ...describeTime(run, index)]);
    }
  }
  return paragraphs;
}

/** A factory on a chip has a `rectangle`, and one that was simulated has a `state`. */
export function describeFactory(run, index, state) {
  const [factory, rectangle] = [run.factories[index], run.rectangles[index]];
  const kind = rectangle ? `${rectangle.preset}, on ${rectangle.height} × ${rectangle.width} cells` : factory.kind;
  const heading = `Factory F${index}: ${kind}`;
  if (!state) return [heading];
  const doing = state.progress === null ? "Stopped" : `Its attempt is ${Math.round(100 * state.progress)}% done`;
  const buffer = `${counted(state.level, "state")} in a buffer of ${factory.buffer}`;
  return [heading, doing, state.discards && "An attempt is discarded", buffer];
}
