// Draws a scene as SVG, at the size of its element. Vertices can be dragged.
//
// A scene is { vertices, edges, positions, description }, with `positions` from layout.js. Scenes that share a
// `frame`, a list of points to keep in view, are drawn to one scale.
//   vertex: { id, kind, colour, mark (text within), caption (text beside), title }
//   edge:   { source, target, directed, kind, caption, title }
// `kind` is "match" or "context", or "added", "removed" or "absent".

import { fill, h, onResize, svg } from "../lib/dom.js";
import { captionShapes } from "./captions.js";
import { aimLoops, bowsOf, edgeShape } from "./edges.js";

const COLOURS = 8;
const LONGEST_EDGE = 130;
const MOST_STRETCH = 1.35;
// Among more edges than this, those of mere context fade.
const CROWD = 40;

export const colourClass = (index) => `colour-${index % COLOURS}`;

// Each vertex's { x, y, radius } in pixels
function fit(scene, width, height, isIcon) {
  const points = scene.frame ?? [...scene.positions.values()];
  const hasCaptions = scene.vertices.some((vertex) => vertex.caption);
  const hasLoops = scene.edges.some((edge) => edge.source === edge.target);
  const margins = isIcon
    ? { x: 5, y: 5 }
    : { x: hasCaptions || hasLoops ? 52 : 28, y: hasLoops ? 56 : hasCaptions ? 38 : 26 };
  const [across, down] = [
    ["x", width],
    ["y", height],
  ].map(([axis, room]) => {
    const [low, high] = [Math.min, Math.max].map((pick) => pick(...points.map((point) => point[axis])));
    return {
      centre: (low + high) / 2,
      scale: Math.min(LONGEST_EDGE, (room - 2 * margins[axis]) / (high - low || 1e-6)),
    };
  });
  const stretch = isIcon ? 1 : MOST_STRETCH;
  const [scaleX, scaleY] = [Math.min(across.scale, down.scale * stretch), Math.min(down.scale, across.scale * stretch)];
  const roomy = Math.max(0.4, Math.min(1, Math.sqrt((width * height) / scene.vertices.length) / 70));
  return new Map(
    scene.vertices.map((vertex) => {
      const { x, y } = scene.positions.get(vertex.id);
      const radius = isIcon ? 3.5 : roomy * (vertex.kind === "context" ? 5.5 : vertex.mark ? 15 : 9);
      return [
        vertex.id,
        { x: width / 2 + (x - across.centre) * scaleX, y: height / 2 + (y - down.centre) * scaleY, radius },
      ];
    }),
  );
}

function vertexShape(vertex, { x, y, radius }, onpointerdown) {
  const colour = vertex.colour === undefined ? "" : colourClass(vertex.colour);
  return svg(
    "g",
    { class: `vertex ${vertex.kind} ${colour}`, onpointerdown },
    vertex.title && svg("title", {}, vertex.title),
    svg("circle", { cx: x, cy: y, r: radius }),
    vertex.mark && radius > 10 && svg("text", { x, y }, vertex.mark.length > 3 ? [...vertex.mark][0] : vertex.mark),
  );
}

function shapes(scene, places, width, { isIcon = false, onGrab = null }) {
  aimLoops(scene.edges, places);
  const bows = bowsOf(scene.edges);
  const edges = [...scene.edges].sort((a, b) => (b.kind === "context") - (a.kind === "context"));
  return [
    edges.map((edge) =>
      edgeShape(edge, places.get(edge.source), places.get(edge.target), bows.get(edge), isIcon ? 0.5 : 1),
    ),
    scene.vertices.map((vertex) => {
      const place = places.get(vertex.id);
      return vertexShape(vertex, place, onGrab && ((event) => onGrab(event, place)));
    }),
    captionShapes(scene, places, width),
  ];
}

export function icon(scene, width = 38, height = 34) {
  const content = shapes(scene, fit(scene, width, height, true), width, { isIcon: true });
  return svg("svg", { class: "icon", width, height, "aria-hidden": "true" }, content);
}

export function figure(className = "") {
  const element = h("div", { class: `figure ${className}` });
  let scene = null;

  const redraw = onResize(element, (width, height) => {
    if (!scene) return;
    const places = fit(scene, width, height, false);
    let grabbed = null;
    const onGrab = (event, place) => {
      grabbed = place;
      canvas.setPointerCapture(event.pointerId);
    };
    const paint = () => fill(canvas, shapes(scene, places, width, { onGrab }));
    const onpointermove = (event) => {
      if (!grabbed) return;
      const corner = canvas.getBoundingClientRect();
      grabbed.x = Math.max(0, Math.min(width, event.clientX - corner.x));
      grabbed.y = Math.max(0, Math.min(height, event.clientY - corner.y));
      paint();
    };
    const canvas = svg("svg", {
      width,
      height,
      class: scene.edges.length > CROWD && "crowded",
      role: "img",
      "aria-label": scene.description,
      onpointermove,
      onlostpointercapture: () => (grabbed = null),
    });
    fill(element, paint());
  });

  return {
    element,
    draw(newScene) {
      scene = newScene;
      redraw();
    },
    // Words in place of a picture
    say(text) {
      scene = null;
      fill(element, h("p", { class: "empty" }, text));
    },
  };
}

// A key to a picture, from [kind, meaning] pairs
export const legend = (entries) =>
  h(
    "ul",
    { class: "legend" },
    entries.map(([kind, text]) => h("li", {}, h("span", { class: `key ${kind}` }), text)),
  );
