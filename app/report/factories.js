// The factories, which stand outside the grid beside the ports that they serve.

const MOST_PIPS = 4;

/** The side of a factory's box, in cells. It grows with the grid so that it stays legible. */
const boxSide = (run) => Math.max(1.45, Math.max(run.width, run.height) / 11);

export const marginFor = (run) => (run.factories.length > 0 ? 1.4 : 0.35) * boxSide(run);

/** For each factory its middle and side: beyond the nearest edge, moved along it just enough not to overlap. */
export function placeFactories(run) {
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

/** A box with the factory's name, the progress of its attempt, and its buffer. */
export function drawFactory(board, theme, factory, place, { progress, discards, level }) {
  const { x, y, side } = place;
  const [bar, thickness] = [0.76 * side, 0.11 * side];
  board.box(place, side, side, { fill: theme.card, stroke: theme.port }, 0.14 * side);
  const name = discards ? `${factory.name} ×` : factory.name;
  board.text({ x, y: y - 0.27 * side }, name, 0.26 * side, discards ? theme.fault : theme.ink, bar);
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
