// Elements are only ever built here, and a string only ever becomes a text node.

const SVG = "http://www.w3.org/2000/svg";
const isAbsent = (value) => value === null || value === undefined || value === false;

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (isAbsent(value)) continue;
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

export const h = (tag, attributes = {}, ...children) => build(document.createElement(tag), attributes, children);
export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS(SVG, tag), attributes, children);

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => !isAbsent(child)));
  return element;
}

let lastId = 0;
export const uniqueId = () => `id${++lastId}`;

// Calls `draw(width, height)` whenever the element's size changes. Returns a function that draws again.
export function onResize(element, draw) {
  const redraw = () => element.clientWidth && draw(element.clientWidth, element.clientHeight);
  new ResizeObserver(() => requestAnimationFrame(redraw)).observe(element);
  return redraw;
}
