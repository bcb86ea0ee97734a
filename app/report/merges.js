// A merge: its region, and the Pauli on each side that the region touches.

import { mergeOf } from "./scene.js";

const SMALLEST_FOR_SIDES = 40; // pixels of a cell, below which a letter on its side is too small to read
const SMALLEST_PAULI = 12; // pixels

/** Each Pauli with the middles of its patch and of the region's patch beside it: Z above or below, X to a side. */
function touchingSides(board, { patches, region }) {
  const middles = region.filter((cell) => cell >= 0).map((cell) => board.middleOf(cell));
  return patches.flatMap(({ cell, pauli }) => {
    const from = board.middleOf(cell);
    const vertical = ({ x, y }) => x === from.x && Math.abs(y - from.y) === 1;
    const horizontal = ({ x, y }) => y === from.y && Math.abs(x - from.x) === 1;
    const sides = { Z: [vertical], X: [horizontal], Y: [vertical, horizontal] }[pauli].map((is) => middles.find(is));
    return sides.filter((to) => to && cell >= 0).map((to) => ({ pauli, from, to }));
  });
}

/** The region of operation `index`, joined up and joined to the sides that it touches. */
export function drawRegion(board, index, colour) {
  const merge = mergeOf(board.run, index);
  const { width } = board.run;
  const region = new Set(merge.region.filter((cell) => cell >= 0));
  const links = touchingSides(board, merge).map(({ from, to }) => [from, to]);
  for (const cell of region) {
    board.tile(cell, { fill: colour, alpha: 0.38 });
    const onward = [cell + width, ...((cell + 1) % width ? [cell + 1] : [])].filter((other) => region.has(other));
    links.push(...onward.map((other) => [board.middleOf(cell), board.middleOf(other)]));
  }
  board.lines(links, { stroke: colour, width: 0.38 });
}

/** Each Pauli's letter, on the sides that the region touches. On a small patch it takes the place of the name. */
export function drawPaulis(board, theme, index, colour) {
  const merge = mergeOf(board.run, index);
  if (1 / board.pixel < SMALLEST_FOR_SIDES) {
    const side = Math.max(1 - board.gap, SMALLEST_PAULI * board.pixel);
    for (const { cell, pauli } of merge.patches.filter((patch) => patch.cell >= 0)) {
      board.box(board.middleOf(cell), side, side, { fill: theme.paulis[pauli] });
      board.text(board.middleOf(cell), pauli, 0.85 * side, theme.card);
    }
    return;
  }
  for (const { pauli, from, to } of touchingSides(board, merge)) {
    const side = { x: (from.x + to.x) / 2, y: (from.y + to.y) / 2 };
    board.circle(side, 0.23, { fill: theme.card, stroke: colour, width: 0.05 });
    board.text(side, pauli, 0.32, theme.paulis[pauli]);
  }
}
