// The picture of one step.

import { Board, channels } from "./board.js";
import { drawExits, drawFactory, drawFloorPlan, marginFor, placeFactories } from "./factories.js";
import { drawPaulis, drawRegion } from "./merges.js";
import { qubitName, shortNames } from "./names.js";
import { cellsOf, gateColours, kindOf, NONE, qubitOf, sourcesOf } from "./scene.js";
import { describeCell, describeFactory } from "./words.js";

const LARGEST_NAME = 15; // in pixels
const PIXELS_A_LETTER = 7;

export class Grid {
  constructor(canvas, run) {
    this.run = run;
    this.board = new Board(canvas, run, marginFor(run));
    this.colours = gateColours(run);
    this.shortNames = shortNames(run.names);
    this.longestName = run.names.reduce((longest, name) => Math.max(longest, name.length), 0);
    this.places = placeFactories(run);
    this.ports = Array.from(run.cells.matchAll(/P/g), (match) => match.index);
  }

  setTheme(theme) {
    const [site, patch] = [theme.site, theme.patch].map(channels);
    this.theme = theme;
    this.ground = this.board.image((cell) => (this.run.cells[cell] === "Q" ? site : patch));
  }

  /** A gate that is held up shows only the patches that it holds, unless `point` is on one of them. */
  draw(scene, point) {
    const { board, run, theme } = this;
    const shown = scene.gates.filter((gate) => gate.shown);
    board.clear(theme.card);
    board.ground(this.ground, theme.card);
    drawFloorPlan(board, theme);
    drawExits(board, theme);
    for (const cell of this.ports) board.diamond(board.middleOf(cell), 0.24, { stroke: theme.port, width: 0.05 });
    const { cell, gate: holder } = run.lifetimes;
    const byNumber = new Map(shown.map((gate) => [gate.gate, gate]));
    const pointedAt = point ? board.cellAt(point) : null;
    const singledOut = scene.ancillas.filter((life) => cell[life] === pointedAt).map((life) => holder[life]);
    for (const life of scene.ancillas) this.drawAncilla(cell[life], byNumber.get(holder[life]));
    for (const gate of shown) if (!gate.heldUp || singledOut.includes(gate.gate)) this.drawRoute(gate);
    for (const gate of shown) this.drawRunning(gate);
    for (const life of scene.data) this.drawQubit(cell[life], qubitOf(run, life, scene.step));
    for (const [index, place] of this.places.entries()) drawFactory(board, theme, index, place, scene.factories[index]);
    for (const gate of shown) this.drawMarks(gate, scene.step);
    if (run.fault) this.drawFault(scene.step === run.fault.step);
    board.axes(theme);
  }

  /** The tooltip for a point of the picture. */
  describe(scene, point) {
    const { run } = this;
    const { x, y } = point;
    const cell = this.board.cellAt(point);
    const index = run.chip
      ? run.rectangles.findIndex(
          (box) => x >= box.left && x < box.left + box.width && y >= box.top && y < box.top + box.height,
        )
      : this.places.findIndex((box) => cell === null && Math.hypot(x - box.x, y - box.y) < 0.6 * box.side);
    const factory = index < 0 ? [] : [describeFactory(run, index, scene.factories[index])];
    return [...factory, ...(cell === null ? [] : describeCell(run, scene, cell))];
  }

  colourOf({ gate, skipped }) {
    return skipped ? this.theme.port : this.theme.gates[this.colours[gate]];
  }

  edgesOf(operations) {
    const { a, b } = this.run.operations;
    const edges = operations.filter((index) => kindOf(this.run, index).edge && a[index] >= 0 && b[index] >= 0);
    return edges.map((index) => [this.board.middleOf(a[index]), this.board.middleOf(b[index])]);
  }

  drawAncilla(cell, gate) {
    const fill = gate ? this.colourOf(gate) : this.theme.port;
    this.board.tile(cell, { fill, alpha: gate?.heldUp ? 0.18 : 0.38 });
  }

  drawRoute(gate) {
    const dash = gate.skipped ? [0.05, 0.25] : [];
    this.board.lines(this.edgesOf(gate.all), { stroke: this.colourOf(gate), width: 0.09, dash });
  }

  drawRunning(gate) {
    const { board, run } = this;
    const colour = this.colourOf(gate);
    if (!gate.skipped) board.lines(this.edgesOf(gate.running), { stroke: colour, width: 0.38 });
    for (const index of gate.running) {
      if (kindOf(run, index).name === "MERGE" && !gate.skipped) drawRegion(board, index, colour);
    }
    for (const index of gate.running.filter((each) => kindOf(run, each).name === "H")) {
      const [near, far] = cellsOf(run, index).map((cell) => board.middleOf(cell));
      if (!far) continue;
      const middle = { x: (near.x + far.x) / 2, y: (near.y + far.y) / 2 };
      const size = [Math.abs(near.x - far.x) + 0.9, Math.abs(near.y - far.y) + 0.9];
      board.box(middle, ...size, { fill: colour, alpha: 0.3 }, 0.15);
      board.box(middle, ...size, { stroke: colour, width: 0.08 }, 0.15);
      board.text(far, "H", 0.55, this.theme.ink);
    }
  }

  drawQubit(cell, qubit) {
    const { board, run, theme } = this;
    const hasRoom = this.longestName * PIXELS_A_LETTER <= 1 / board.pixel;
    const name = (!hasRoom && this.shortNames[qubit]) || qubitName(run, qubit);
    const height = Math.min(name.length > 2 ? 0.42 : 0.5, LARGEST_NAME * board.pixel);
    board.tile(cell, { fill: theme.data });
    board.text(board.middleOf(cell), name, height, theme.dataInk, 0.86);
    if (run.cells[cell] !== "P") return;
    const { x, y } = board.middleOf(cell);
    board.diamond({ x, y: y - 0.47 }, 0.13, { fill: theme.card, stroke: theme.port });
  }

  /** Rotations, with the way of their magic states, and what is done to a data qubit where it stands. */
  drawMarks(gate, step) {
    const { board, run, theme } = this;
    const { qubit, start } = run.operations;
    const colour = this.colourOf(gate);
    for (const index of [...gate.running, ...gate.waiting, ...gate.supplied]) {
      const kind = kindOf(run, index);
      const points = cellsOf(run, index).map((cell) => board.middleOf(cell));
      if (kind.name === "MERGE") {
        if (!gate.skipped) drawPaulis(board, theme, index, colour);
      } else if (kind.rotation) {
        const waits = gate.waiting.includes(index);
        if (!waits && !gate.skipped && start[index] > step - 1) this.drawStates(index, points);
        const ring = waits ? { stroke: theme.warning, dash: [0.01, 0.19] } : { stroke: colour };
        for (const point of points) this.drawBadge(point, 0.5, kind.label, ring);
      } else if (qubit[index] !== NONE && points.length === 1 && kind.label) {
        this.drawBadge({ x: points[0].x + 0.45, y: points[0].y - 0.45 }, 0.32, kind.label, { stroke: colour });
      }
    }
  }

  /** The states of a rotation, on their way from their sources or from a factory outside the grid. */
  drawStates(index, ports) {
    const { board, run, theme } = this;
    for (const { port, cell } of sourcesOf(run, index)) {
      board.lines([[board.middleOf(cell), board.middleOf(port)]], { stroke: theme.state, width: 0.13 });
      board.diamond(board.middleOf(cell), 0.3, { fill: theme.state, stroke: theme.card });
    }
    const box = !run.chip && this.places[run.operations.factory[index]];
    if (!box) return;
    const edge = (port) => {
      const part = box.side / 2 / Math.max(Math.abs(port.x - box.x), Math.abs(port.y - box.y));
      return { x: box.x + part * (port.x - box.x), y: box.y + part * (port.y - box.y) };
    };
    const ways = ports.map((port) => [edge(port), port]);
    board.lines(ways, { stroke: theme.state, width: 0.07, dash: [0.12, 0.18] });
  }

  drawBadge(point, radius, label, ring) {
    const { board, theme } = this;
    board.circle(point, radius, { fill: theme.card, width: 0.22 * radius, ...ring });
    board.text(point, label, (label.length > 2 ? 0.8 : 1.05) * radius, theme.ink, 1.5 * radius);
  }

  /** The fault is marked at every step, faintly where it is not happening. */
  drawFault(now) {
    const { board, run, theme } = this;
    const middle = ([row, column]) => ({ x: column + 0.5, y: row + 0.5 });
    const look = { stroke: theme.fault, width: Math.min(0.09, 3.5 * board.pixel), alpha: now ? 1 : 0.35 };
    for (const patch of now ? run.fault.others : []) board.box(middle(patch), 1, 1, { ...look, dash: [0.1, 0.15] });
    if (!run.fault.patch) return;
    const { x, y } = middle(run.fault.patch);
    board.box({ x, y }, 1.06, 1.06, look);
    if (!now) return;
    const radius = Math.max(8 * board.pixel, Math.min(0.25, 11 * board.pixel));
    board.circle({ x: x + 0.5, y: y - 0.5 }, radius, { fill: theme.fault, stroke: theme.card, width: 2 * board.pixel });
    board.text({ x: x + 0.5, y: y - 0.5 }, "!", 1.4 * radius, theme.card);
  }
}
