// The buttons, the keys and the pointer.

import { byId, readable } from "./elements.js";

const ZOOM_FACTOR = 1.5;

/** Connect the controls of time to `player`. Returns what each key does. */
export function timeControls(player) {
  const { first, last, steps } = player.run;
  const go = (step) => {
    player.pause();
    player.seek(step);
  };
  const toggle = () => (player.playing ? player.pause() : player.play());
  for (const input of [byId("scrubber"), byId("step")]) Object.assign(input, { min: first, max: last });
  byId("step").style.setProperty("--digits", String(last).length);
  byId("last-step").textContent = `of ${readable(steps)}`;
  byId("scrubber").addEventListener("input", ({ target }) => go(target.valueAsNumber));
  byId("step").addEventListener("focus", () => player.pause());
  byId("step").addEventListener("change", ({ target }) => go(Math.floor(target.valueAsNumber || 0)));
  byId("play").addEventListener("click", toggle);
  byId("back").addEventListener("click", () => go(player.step - 1));
  byId("forward").addEventListener("click", () => go(player.step + 1));
  return {
    " ": toggle,
    ArrowLeft: ({ shiftKey }) => go(player.step - (shiftKey ? 10 : 1)),
    ArrowRight: ({ shiftKey }) => go(player.step + (shiftKey ? 10 : 1)),
    Home: () => go(first),
    End: () => go(last),
  };
}

/** Connect zooming, dragging and hovering to `player`. Returns what each key does. */
export function viewControls(player) {
  const { board } = player.grid;
  const { canvas } = board;
  const hold = (point, event) => {
    const now = board.pointOf(event);
    board.look(board.zoom, { x: board.centre.x + point.x - now.x, y: board.centre.y + point.y - now.y });
  };
  const zoom = (factor, event) => {
    const point = event && board.pointOf(event);
    board.look(board.zoom * factor);
    if (event) hold(point, event);
    player.draw();
  };
  const keys = { "+": () => zoom(ZOOM_FACTOR), "-": () => zoom(1 / ZOOM_FACTOR), 0: () => zoom(0) };
  byId("zoom-in").addEventListener("click", keys["+"]);
  byId("zoom-out").addEventListener("click", keys["-"]);
  byId("zoom-fit").addEventListener("click", keys[0]);
  canvas.addEventListener("dblclick", (event) => zoom(ZOOM_FACTOR ** 2, event));
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return; // a pinch comes with Ctrl, and the wheel alone still scrolls the page
    event.preventDefault();
    zoom(ZOOM_FACTOR ** -Math.tanh(event.deltaY / 50), event);
  });
  let grabbed = null;
  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    grabbed = board.pointOf(event);
    player.hover(event);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (canvas.hasPointerCapture(event.pointerId)) hold(grabbed, event);
    player.hover(event);
  });
  canvas.addEventListener("pointerleave", () => player.hover(null));
  return { ...keys, "=": keys["+"] };
}

export function listenForKeys(actions) {
  // Space presses a button that Tab has reached. One that was clicked gives up the focus, so that Space plays.
  document.addEventListener("click", ({ detail, target }) => detail && target.closest("button, summary")?.blur());
  document.addEventListener("keydown", (event) => {
    const typing = event.key !== " " && event.target.matches("#step, select");
    const pressing = event.key === " " && event.target.matches("button, summary");
    if (typing || pressing || event.ctrlKey || event.metaKey || event.altKey || !actions[event.key]) return;
    event.preventDefault();
    actions[event.key](event);
  });
}
