// Unpacks the run and starts the page.

import { listenForKeys, timeControls, viewControls } from "./controls.js";
import { byId, currentTheme, readable } from "./elements.js";
import { HeatMap } from "./heat.js";
import { unpackTables } from "./packing.js";
import { Player } from "./player.js";

const CELL_AT_A_FAULT = 30; // the least, in pixels

function showFault(player) {
  const { step, patch } = player.run.fault;
  const { board } = player.grid;
  if (patch) board.look((board.zoom * CELL_AT_A_FAULT) / board.size, { x: patch[1] + 0.5, y: patch[0] + 0.5 });
  player.pause();
  player.seek(step);
}

function followLink(player) {
  const step = location.hash.match(/^#step=(\d+)$/);
  if (step) player.seek(Number(step[1]));
}

function explainWindow({ first, last, steps }) {
  byId("window").hidden = first === 0 && last === steps;
  byId("window").textContent =
    `The player holds steps ${readable(first)} to ${readable(last)}, which are shaded in the charts. ` +
    "Choose others with --steps A:B.";
}

/** The page as it is written has the figures, and a notice in place of all that needs this script. */
async function main() {
  document.body.classList.remove("static");
  const { tables, ...facts } = JSON.parse(byId("data").textContent);
  const run = { ...facts, ...(await unpackTables(tables)) };
  const has = { factories: run.chip || run.factories.length > 0, merges: run.merged.cell.length > 0, chip: run.chip };
  for (const [part, isThere] of Object.entries(has)) {
    for (const entry of document.querySelectorAll(`.with-${part}`)) entry.hidden = !isThere;
  }
  explainWindow(run);
  const player = new Player(run);
  const heatMap = run.simulated ? new HeatMap(byId("heat"), run) : null;
  if (!heatMap) byId("totals").remove();
  listenForKeys({ ...timeControls(player), ...viewControls(player) });
  const drawAll = () => {
    const theme = currentTheme();
    player.grid.setTheme(theme);
    heatMap?.draw(theme);
    for (const chart of player.charts) chart.draw();
    player.seek(player.step);
  };
  drawAll();
  if (run.fault) showFault(player);
  followLink(player);
  const resizes = new ResizeObserver(drawAll);
  for (const picture of document.querySelectorAll("#stage, .plot")) resizes.observe(picture);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawAll);
  byId("show-fault")?.addEventListener("click", () => showFault(player));
  addEventListener("hashchange", () => followLink(player));
  document.body.dataset.ready = "";
}

main().catch((error) => {
  document.body.classList.add("static");
  console.error(error);
});
