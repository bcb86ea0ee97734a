// Small helpers for the page. Text only ever enters it as text nodes, so no name can become markup.

export const byId = (id) => document.getElementById(id);

export const clamp = (value, least, most) => Math.max(least, Math.min(most, value));

export const readable = (value, digits = 2) => value.toLocaleString("en", { maximumFractionDigits: digits });

export const counted = (count, one, many = `${one}s`) => `${readable(count)} ${count === 1 ? one : many}`;

export function element(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svgElement(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

/** The colours of the style sheet, for a canvas. */
export function currentTheme() {
  const style = getComputedStyle(document.documentElement);
  const colour = (name) => style.getPropertyValue(`--${name}`).trim();
  const ramp = (name, length) => Array.from({ length }, (_, index) => colour(`${name}-${index}`));
  const names = ["card", "ink", "muted", "rule", "patch", "site", "port", "data", "state", "warning", "fault"];
  return {
    ...Object.fromEntries(names.map((name) => [name, colour(name)])),
    factory: colour("factory"),
    dataInk: colour("data-ink"),
    paulis: { X: colour("pauli-x"), Y: colour("pauli-y"), Z: colour("pauli-z") },
    gates: ramp("gate", GATE_COLOURS),
    heat: ramp("heat", 4),
  };
}

export const GATE_COLOURS = 6;

/** Show paragraphs, each a list of lines, beside the pointer. With none, hide the tooltip. */
export function showTooltip(paragraphs, pointer) {
  const tooltip = byId("tooltip");
  tooltip.hidden = paragraphs.length === 0;
  if (tooltip.hidden) return;
  const paragraph = (lines) => element("div", {}, ...lines.filter(Boolean).map((line) => element("p", {}, line)));
  tooltip.replaceChildren(...paragraphs.map(paragraph));
  const gap = 16;
  const beside = (at, size, room) => Math.max(0, at + gap + size > room ? at - gap - size : at + gap);
  const x = beside(pointer.clientX, tooltip.offsetWidth, innerWidth);
  const y = beside(pointer.clientY, tooltip.offsetHeight, innerHeight);
  tooltip.style.transform = `translate(${x}px, ${y}px)`;
}
