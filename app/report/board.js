// A canvas whose unit is one cell of the grid, which can be zoomed and dragged.

import { clamp } from "./elements.js";

const LARGEST_CELL = 84; // in pixels, as are the next two
const SMALLEST_TILE = 5;
const SMALLEST_TEXT = 6.5;
const AXIS = { width: 24, height: 14, text: 9 }; // the strips that hold the numbers of rows and columns, in pixels

export class Board {
  /** `margin` is the room around the grid, in cells. */
  constructor(canvas, run, margin = 0) {
    Object.assign(this, { canvas, run, margin, zoom: 1, pen: canvas.getContext("2d") });
    this.centre = { x: run.width / 2, y: run.height / 2 };
  }

  /** The side of a cell, in pixels. */
  get size() {
    const fitting = (pixels, cells, axis) => Math.min(pixels / (cells + 2 * this.margin), (pixels - 2 * axis) / cells);
    const across = fitting(this.canvas.clientWidth, this.run.width, AXIS.width);
    const down = fitting(this.canvas.clientHeight, this.run.height, AXIS.height);
    return this.zoom * Math.min(across, down, LARGEST_CELL);
  }

  /** Zoom, and put the point `centre` of the grid as near the middle as it may be. */
  look(zoom, centre = this.centre) {
    this.zoom = clamp(zoom, 1, (this.zoom * LARGEST_CELL) / this.size);
    const within = (value, cells, pixels, axis) => {
      const play = Math.max(0, cells / 2 + Math.max(this.margin, axis / this.size) - pixels / this.size / 2);
      return clamp(value, cells / 2 - play, cells / 2 + play);
    };
    this.centre = {
      x: within(centre.x, this.run.width, this.canvas.clientWidth, AXIS.width),
      y: within(centre.y, this.run.height, this.canvas.clientHeight, AXIS.height),
    };
  }

  /** Where a pointer event is, in cells. */
  pointOf({ clientX, clientY }) {
    const box = this.canvas.getBoundingClientRect();
    return {
      x: this.centre.x + (clientX - box.left - box.width / 2) / this.size,
      y: this.centre.y + (clientY - box.top - box.height / 2) / this.size,
    };
  }

  cellAt({ x, y }) {
    const { width, height } = this.run;
    return x >= 0 && x < width && y >= 0 && y < height ? Math.floor(y) * width + Math.floor(x) : null;
  }

  middleOf(cell) {
    return { x: (cell % this.run.width) + 0.5, y: Math.floor(cell / this.run.width) + 0.5 };
  }

  /** Start a picture. `pixel` is then the side of a pixel, in cells. */
  clear(colour) {
    const { canvas, pen, size } = this;
    const ratio = devicePixelRatio;
    const left = canvas.clientWidth / 2 - size * this.centre.x;
    const top = canvas.clientHeight / 2 - size * this.centre.y;
    canvas.width = ratio * canvas.clientWidth;
    canvas.height = ratio * canvas.clientHeight;
    Object.assign(canvas.dataset, { left, top, size });
    pen.fillStyle = colour;
    pen.fillRect(0, 0, canvas.width, canvas.height);
    pen.setTransform(ratio * size, 0, 0, ratio * size, ratio * left, ratio * top);
    Object.assign(pen, { lineCap: "round", lineJoin: "round", textAlign: "center", imageSmoothingEnabled: false });
    this.pixel = 1 / size;
    this.corner = { x: -left / size, y: -top / size };
  }

  /** An image with a pixel for each cell, which draws at the same speed however large the grid is. */
  image(colourOf) {
    const { width, height } = this.run;
    const pixels = new ImageData(width, height);
    for (let cell = 0; cell < width * height; cell++) {
      if (!"xF".includes(this.run.cells[cell])) pixels.data.set([...colourOf(cell), 255], 4 * cell);
    }
    const image = Object.assign(document.createElement("canvas"), { width, height });
    image.getContext("2d").putImageData(pixels, 0, 0);
    return image;
  }

  /** Draw such an image, with gaps of this colour between the cells where there is room. */
  ground(image, colour) {
    const { pen } = this;
    pen.drawImage(image, 0, 0);
    if (1 / this.pixel < SMALLEST_TILE) return;
    pen.fillStyle = colour;
    for (let x = 0; x <= image.width; x++) pen.fillRect(x - this.gap / 2, 0, this.gap, image.height);
    for (let y = 0; y <= image.height; y++) pen.fillRect(0, y - this.gap / 2, image.width, this.gap);
  }

  /** The numbers of as many rows and columns as have room. They stay in view when the grid's edge does not. */
  axes({ card, muted }) {
    const { pen, pixel, corner, run } = this;
    const [width, height] = [AXIS.width * pixel, AXIS.height * pixel];
    const [left, top] = [Math.max(0, corner.x + width), Math.max(0, corner.y + height)];
    pen.fillStyle = card;
    if (left > 0) pen.fillRect(corner.x, corner.y, width, this.canvas.clientHeight * pixel);
    if (top > 0) pen.fillRect(corner.x, corner.y, this.canvas.clientWidth * pixel, height);
    const stride = [1, 2, 5, 10, 20, 50, 100, 200, 500].find((each) => each > width) ?? 1000;
    const number = (value, x, y) => this.text({ x, y }, value, AXIS.text * pixel, muted);
    for (let x = 0; x < run.width; x += stride) if (x + 0.5 > left) number(x, x + 0.5, top - height / 2);
    for (let y = 0; y < run.height; y += stride) if (y + 0.5 > top) number(y, left - 0.4 * width, y + 0.5);
  }

  get gap() {
    return 1 / this.pixel < SMALLEST_TILE ? 0 : Math.max(0.06, this.pixel);
  }

  /** Fill and outline a shape. `look` has any of fill, stroke, width, dash and alpha. */
  paint(trace, { fill, stroke, width = this.pixel, dash = [], alpha = 1 }) {
    const { pen } = this;
    pen.beginPath();
    trace(pen);
    pen.globalAlpha = alpha;
    if (fill) {
      pen.fillStyle = fill;
      pen.fill();
    }
    if (stroke) {
      pen.strokeStyle = stroke;
      pen.lineWidth = Math.max(width, this.pixel);
      pen.setLineDash(dash);
      pen.stroke();
    }
    pen.globalAlpha = 1;
  }

  box({ x, y }, width, height, look, radius = 0.08) {
    this.paint((pen) => pen.roundRect(x - width / 2, y - height / 2, width, height, radius), look);
  }

  tile(cell, look) {
    this.box(this.middleOf(cell), 1 - this.gap, 1 - this.gap, look, this.gap);
  }

  circle({ x, y }, radius, look) {
    this.paint((pen) => pen.arc(x, y, radius, 0, 2 * Math.PI), look);
  }

  polygon(corners, look) {
    this.paint((pen) => {
      for (const corner of corners) pen.lineTo(...corner);
      pen.closePath();
    }, look);
  }

  diamond({ x, y }, radius, look) {
    const corner = (quarter) => [x + radius * [0, 1, 0, -1][quarter], y + radius * [-1, 0, 1, 0][quarter]];
    this.polygon([0, 1, 2, 3].map(corner), look);
  }

  /** Straight lines, each a pair of points. */
  lines(pairs, look) {
    this.paint((pen) => {
      for (const [from, to] of pairs) {
        pen.moveTo(from.x, from.y);
        pen.lineTo(to.x, to.y);
      }
    }, look);
  }

  /** Text of this height in cells, unless that is too small to read. */
  text({ x, y }, text, height, colour, room) {
    const { pen, pixel } = this;
    if (height / pixel < SMALLEST_TEXT) return;
    pen.save();
    pen.translate(x, y + 0.36 * height);
    pen.scale(pixel, pixel);
    pen.font = `600 ${Math.round((2 * height) / pixel) / 2}px system-ui, sans-serif`;
    pen.fillStyle = colour;
    pen.fillText(text, 0, 0, room && room / pixel);
    pen.restore();
  }
}

/** The red, green and blue of a colour such as #0072b2. */
export const channels = (colour) => [1, 3, 5].map((at) => Number.parseInt(colour.slice(at, at + 2), 16));
