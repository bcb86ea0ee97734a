// The heat map of patch use.

import { Board, channels } from "./board.js";
import { byId, readable, showTooltip } from "./elements.js";
import { drawFloorPlan } from "./factories.js";
import { describePatch, patchName } from "./words.js";

export class HeatMap {
  constructor(canvas, run) {
    const { share } = run.use;
    const percent = (cell) => `${readable(100 * share[cell], 1)}%`;
    // A qubit's own patch is nearly always held, and would leave little of the scale for the others.
    const homes = new Set(run.homes);
    const others = share.map((value, cell) => (homes.has(cell) ? 0 : value));
    const busiest = others.reduce((best, value, cell) => (value > others[best] ? cell : best), 0);
    Object.assign(this, { run, homes, board: new Board(canvas, run), most: others[busiest] || 1 });
    byId("heat-most").textContent = `${readable(100 * this.most, 1)}%`;
    if (others[busiest] > 0) {
      byId("busiest").textContent =
        `The busiest patch without a dot is ${patchName(run, busiest)}, at ${percent(busiest)}.`;
    }
    canvas.addEventListener("pointermove", (event) => {
      const cell = this.board.cellAt(this.board.pointOf(event));
      const held = ".QP".includes(run.cells[cell]) && `Held for ${percent(cell)} of the run`;
      showTooltip(cell === null ? [] : [[describePatch(run, cell), held]], event);
    });
    canvas.addEventListener("pointerleave", () => showTooltip([]));
  }

  draw(theme) {
    const { board, run } = this;
    const ramp = theme.heat.map(channels);
    const image = board.image((cell) => {
      return this.homes.has(cell) ? channels(theme.site) : blend(ramp, run.use.share[cell] / this.most);
    });
    board.clear(theme.card);
    board.ground(image, theme.card);
    drawFloorPlan(board, theme);
    if (board.gap === 0) return;
    for (const cell of this.homes) board.circle(board.middleOf(cell), 0.15, { fill: theme.data });
  }
}

function blend(ramp, fraction) {
  const position = fraction * (ramp.length - 1);
  const below = Math.min(Math.floor(position), ramp.length - 2);
  return ramp[below].map((value, channel) => value + (position - below) * (ramp[below + 1][channel] - value));
}
