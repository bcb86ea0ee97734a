// The current step, and everything that follows it.

import { Chart } from "./chart.js";
import { byId, clamp, counted, element, showTooltip } from "./elements.js";
import { Grid } from "./grid.js";
import { sceneAt } from "./scene.js";
import { describeGate, describeOperation, describeStep, describeTime } from "./words.js";

const MOST_LISTED = 300;
const MOST_PARAGRAPHS = 6;

export class Player {
  constructor(run) {
    Object.assign(this, { run, step: run.first, playing: null, pointer: null });
    this.grid = new Grid(byId("grid"), run);
    this.charts = run.charts.map((chart) => new Chart(byId("charts"), run, chart, (step) => this.seek(step)));
    const span = `A reading is the mean, the largest delay or the closing total of a span of ${counted(run.bin, "step")}.`;
    byId("charts").append(element("p", { class: "note" }, span));
    byId("listing").addEventListener("toggle", () => this.list());
  }

  seek(step) {
    this.step = clamp(step, this.run.first, this.run.last);
    this.scene = sceneAt(this.run, this.step);
    byId("scrubber").value = byId("step").value = this.step;
    byId("status").textContent = describeStep(this.run, this.scene);
    for (const chart of this.charts) chart.mark(this.step);
    this.draw();
    this.list();
  }

  draw() {
    const point = this.pointer && this.grid.board.pointOf(this.pointer);
    this.grid.draw(this.scene, point);
    if (!point) return;
    const paragraphs = this.grid.describe(this.scene, point);
    const more = paragraphs.splice(MOST_PARAGRAPHS).length;
    showTooltip(more ? [...paragraphs, [`and ${more} more`]] : paragraphs, this.pointer);
  }

  hover(pointer) {
    this.pointer = pointer;
    if (!pointer) showTooltip([]);
    this.draw();
  }

  list() {
    if (!byId("listing").open) return;
    const { run } = this;
    const { line } = run.operations;
    const running = this.scene.gates.flatMap(({ gate, running }) => running.map((index) => ({ gate, index })));
    running.sort((one, other) => line[one.index] - line[other.index]);
    const rows = running.slice(0, MOST_LISTED).map(({ gate, index }) => {
      return [line[index], describeOperation(run, index), describeGate(run, gate), describeTime(run, index).join(". ")];
    });
    if (running.length > MOST_LISTED) rows.push(["", `and ${running.length - MOST_LISTED} more`, "", ""]);
    const row = (cells) => element("tr", {}, ...cells.map((text) => element("td", {}, text)));
    document.querySelector("#listing tbody").replaceChildren(...rows.map(row));
  }

  play() {
    if (this.step === this.run.last) this.seek(this.run.first);
    let before = performance.now();
    let due = 0;
    const advance = () => {
      const now = performance.now();
      due += (Math.min(now - before, 1000) / 1000) * Number(byId("speed").value);
      before = now;
      if (due >= 1) this.seek(this.step + Math.floor(due));
      due %= 1;
      if (this.step === this.run.last) this.pause();
      else this.playing = requestAnimationFrame(advance);
    };
    this.playing = requestAnimationFrame(advance);
    byId("play").textContent = "Pause";
  }

  pause() {
    cancelAnimationFrame(this.playing);
    this.playing = null;
    byId("play").textContent = "Play";
  }
}
