// The factories, which stand in their rectangles on a chip, and otherwise outside the grid beside their ports.

const MOST_PIPS = 4;
const LARGEST_GAUGE = 4; // in cells

/** The side of a factory's box, in cells. It grows with the grid so that it stays legible. */
const boxSide = (run) => Math.max(1.45, Math.max(run.width, run.height) / 11);

export const marginFor = (run) => (run.factories.length > 0 && !run.chip ? 1.4 : 0.35) * boxSide(run);

/** For each factory, the middle and the side of the square that has its name, progress and buffer. */
export const placeFactories = (run) => (run.chip ? run.rectangles.map((each) => inside(run, each)) : outside(run));

/** In the middle, or in a narrow rectangle at the end that is furthest from an exit. */
function inside(run, { top, left, height, width }) {
  const short = Math.min(height, width);
  const ends = short > 2 ? [] : [0, 1];
  const places = [0.5, ...ends].map((along) => ({
    x: left + short / 2 + along * (width - short),
    y: top + short / 2 + along * (height - short),
    side: Math.min(Math.max(0.9 * Math.min(short, 2), short - 2), LARGEST_GAUGE),
  }));
  const exits = run.exits.map(([cell]) => [(cell % run.width) + 0.5, Math.floor(cell / run.width) + 0.5]);
  const room = ({ x, y }) => exits.reduce((least, [u, v]) => Math.min(least, Math.hypot(u - x, v - y)), short);
  return places.reduce((best, place) => (room(place) > room(best) ? place : best));
}

/** Beyond the nearest edge, moved along it just enough not to overlap. */
function outside(run) {
  const { width, height } = run;
  const edges = [[], [], [], []];
  run.factories.forEach(({ cell }, index) => {
    const [row, column] = [Math.floor(cell / width), cell % width];
    const distances = [row, height - 1 - row, column, width - 1 - column];
    const edge = distances.indexOf(Math.min(...distances));
    edges[edge].push({ index, along: (edge < 2 ? column : row) + 0.5 });
  });
  const places = [];
  edges.forEach((members, edge) => {
    const length = Math.max(edge < 2 ? width : height, boxSide(run));
    const pitch = Math.min(1.1 * boxSide(run), length / members.length);
    spread(members, pitch, length);
    const away = 0.36 * boxSide(run) + pitch / 2.2;
    const across = [-away, height + away, -away, width + away][edge];
    for (const { index, along } of members) {
      places[index] = { ...(edge < 2 ? { x: along, y: across } : { x: across, y: along }), side: pitch / 1.1 };
    }
  });
  return places;
}

function spread(members, pitch, length) {
  members.sort((one, other) => one.along - other.along);
  let least = pitch / 2;
  for (const member of members) {
    member.along = Math.max(member.along, least);
    least = member.along + pitch;
  }
  let most = length - pitch / 2;
  for (const member of members.reverse()) {
    member.along = Math.min(member.along, most);
    most = member.along - pitch;
  }
}

/** The chip's edge, and its factories' rectangles. */
export function drawFloorPlan(board, theme) {
  const { run, gap } = board;
  if (!run.chip) return;
  board.box({ x: run.width / 2, y: run.height / 2 }, run.width + gap, run.height + gap, { stroke: theme.port }, 0);
  for (const { top, left, height, width } of run.rectangles.filter((each) => each.height && each.width)) {
    const middle = { x: left + width / 2, y: top + height / 2 };
    board.box(middle, width - gap, height - gap, { fill: theme.factory, stroke: theme.state });
  }
}

/** An arrowhead from each exit to its port. A patch that cultivates has one too, and is tinted. */
export function drawExits(board, theme) {
  for (const [source, port] of board.run.exits) {
    if (board.run.cells[source] !== "F") board.tile(source, { fill: theme.factory });
    const [from, to] = [board.middleOf(source), board.middleOf(port)];
    const [x, y] = [Math.sign(to.x - from.x), Math.sign(to.y - from.y)];
    const corner = (ahead, aside) => [from.x + ahead * x - aside * y, from.y + ahead * y + aside * x];
    board.polygon([corner(0.35, -0.22), corner(0.65, 0), corner(0.35, 0.22)], { fill: theme.state });
  }
}

/** A factory's name, and if it was simulated, the progress of its attempt and its buffer. */
export function drawFactory(board, theme, index, place, state) {
  const { x, y, side } = place;
  const [factory, { progress, discards, level }] = [board.run.factories[index], state ?? {}];
  const [bar, thickness] = [0.76 * side, 0.11 * side];
  if (!board.run.chip) board.box(place, side, side, { fill: theme.card, stroke: theme.port }, 0.14 * side);
  const name = `F${index}${discards ? " ×" : ""}`;
  board.text({ x, y: state ? y - 0.27 * side : y }, name, 0.26 * side, discards ? theme.fault : theme.ink, bar);
  if (!state) return;
  board.box(place, bar, thickness, { fill: theme.site }, thickness / 2);
  if (progress !== null) {
    const middle = { x: x - (bar * (1 - progress)) / 2, y };
    board.box(middle, bar * progress, thickness, { fill: discards ? theme.fault : theme.state }, thickness / 2);
  }
  const row = y + 0.27 * side;
  if (factory.buffer > MOST_PIPS) {
    board.text({ x, y: row }, `${level}/${factory.buffer}`, 0.24 * side, theme.state, bar);
    return;
  }
  const pitch = Math.min(0.3 * side, (0.88 * side) / factory.buffer);
  for (let slot = 0; slot < factory.buffer; slot++) {
    const look = slot < level ? { fill: theme.state, stroke: theme.state } : { stroke: theme.port };
    board.diamond({ x: x + pitch * (slot - (factory.buffer - 1) / 2), y: row }, 0.38 * pitch, look);
  }
}
