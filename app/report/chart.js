// A chart over the whole run, with a cursor that follows the player and moves it.

import { clamp, element, readable, svgElement } from "./elements.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [48, 8, 7, 17]; // margins, in pixels
const PIXELS_A_TICK = 80;

export class Chart {
  /** Value i of a series stands for the steps from i × run.bin up to the next. */
  constructor(parent, run, { title, series }, seek) {
    Object.assign(this, { run, series, svg: svgElement("svg", { role: "img", "aria-label": title }) });
    this.readings = series.map(() => element("b"));
    const entries = series.map(({ name, look, colour }, index) => {
      const key = element("i", { class: `key ${look}`, style: `--colour: var(--${colour})` });
      return element("li", {}, key, `${name} `, this.readings[index]);
    });
    const heading = element("div", { class: "chart-heading" }, element("h3", {}, title));
    heading.append(element("ul", { class: "legend" }, ...entries));
    parent.append(element("div", { class: "chart" }, heading, element("div", { class: "plot" }, this.svg)));
    const follow = (event) => {
      const fraction = (event.clientX - this.svg.getBoundingClientRect().left - LEFT) / this.width;
      if (this.svg.hasPointerCapture(event.pointerId)) seek(Math.floor(fraction * (run.steps + 1)));
    };
    this.svg.addEventListener("pointermove", follow);
    this.svg.addEventListener("pointerdown", (event) => {
      this.svg.setPointerCapture(event.pointerId);
      follow(event);
    });
  }

  x(time) {
    return LEFT + this.width * Math.min(1, time / (this.run.steps + 1));
  }

  draw() {
    const { run, svg } = this;
    const bottom = svg.clientHeight - BOTTOM;
    const most = roundUp(
      Math.max(1, ...this.series.flatMap(({ values }) => values)),
      [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10],
    );
    const y = (value) => bottom - ((bottom - TOP) * value) / most;
    this.width = svg.clientWidth - LEFT - RIGHT;
    this.cursor = svgElement("line", { class: "cursor", y1: TOP - 3, y2: bottom + 3 });
    svg.replaceChildren();
    if (run.first > 0 || run.last < run.steps) {
      const width = Math.max(2, this.x(run.last + 1) - this.x(run.first));
      svg.append(svgElement("rect", { class: "window", x: this.x(run.first), y: TOP, width, height: bottom - TOP }));
    }
    for (const value of [0, most]) {
      svg.append(svgElement("path", { class: "rule", d: `M${LEFT} ${y(value)}h${this.width}` }));
      svg.append(svgElement("text", { x: LEFT - 6, y: y(value) + 4, "text-anchor": "end" }, compact(value, most)));
    }
    const tick = roundUp(Math.max(1, (run.steps * PIXELS_A_TICK) / this.width), [1, 2, 5, 10]);
    for (let step = 0; step <= run.steps; step += tick) {
      const x = clamp(this.x(step + 0.5), 0, LEFT + this.width - 8);
      svg.append(
        svgElement("text", { x, y: bottom + 14, "text-anchor": "middle" }, step ? compact(step, run.steps) : "step 0"),
      );
    }
    for (const { values, look, colour } of this.series) {
      const stairs = values.map((value, bin) => `V${y(value).toFixed(1)}H${this.x((bin + 1) * run.bin).toFixed(1)}`);
      const filled = look === "area" || look === "ground";
      const d = `M${LEFT} ${y(filled ? 0 : values[0])}${stairs.join("")}${filled ? `V${bottom}` : ""}`;
      svg.append(svgElement("path", { class: look, style: `--colour: var(--${colour})`, d }));
    }
    svg.append(this.cursor);
  }

  mark(step) {
    for (const end of ["x1", "x2"]) this.cursor.setAttribute(end, this.x(step + 0.5));
    this.series.forEach(({ values }, index) => {
      this.readings[index].textContent = readable(values[Math.floor(step / this.run.bin)], 1);
    });
  }
}

/** The least number from `value` up whose leading digits are among `heads`, and which is whole. */
function roundUp(value, heads) {
  const power = 10 ** Math.floor(Math.log10(value));
  return Math.ceil(power * heads.find((head) => head * power >= value));
}

/** A number on an axis that runs up to `most`. */
function compact(value, most) {
  return most < 100000
    ? readable(value)
    : value.toLocaleString("en", { notation: "compact", maximumFractionDigits: 2 });
}
