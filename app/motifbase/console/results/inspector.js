// One embedding, drawn within its neighbourhood, with the labels and properties of its vertices.

import { colourClass, figure } from "../drawing/figure.js";
import { MOST_VERTICES } from "../drawing/layout.js";
import { embeddingScene, patternScene } from "../drawing/scenes.js";
import { graphPath, post } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { labelText, plain } from "../lib/format.js";
import { latestOnly, sleep } from "../lib/timing.js";

// A neighbour is drawn for each this many pixels of the picture's width.
const ROOM = 45;
const MOST_NEIGHBORS = 6;
// A held arrow key passes rows faster than they are worth fetching.
const SETTLING = 40;

export const vertexChip = (name, index) => h("span", { class: `chip ${colourClass(index)}` }, name);

function vertexFacts(pattern, images, host) {
  const byId = new Map(host.vertices.map((vertex) => [vertex.id, vertex]));
  return pattern.vertices
    .map(({ id: name }, index) => {
      const vertex = byId.get(images.get(name));
      return (
        vertex &&
        (vertex.label || plain(vertex.properties)) &&
        h(
          "li",
          {},
          vertexChip(name, index),
          " ",
          h("b", {}, vertex.id),
          " ",
          h("span", { class: "muted" }, [labelText(vertex), plain(vertex.properties)].filter(Boolean).join(" · ")),
        )
      );
    })
    .filter(Boolean);
}

export function inspector(pageSignal) {
  const picture = figure("embedding");
  const details = h("ul", { class: "vertex-facts" });
  const note = h("p", { class: "muted small" });
  const requests = latestOnly(pageSignal);
  let laidOut = { pattern: null, positions: null };

  function say(text) {
    requests.stop();
    picture.say(text);
    fill(details);
    fill(note);
  }

  // `images` is a Map of the pattern's vertices to the host's ids.
  async function show(graphName, pattern, images) {
    if (pattern.vertices.length > MOST_VERTICES) return say("This pattern is too large to draw.");
    const signal = requests.start();
    try {
      await sleep(SETTLING, signal);
      const neighbors = Math.min(MOST_NEIGHBORS, Math.floor(picture.element.clientWidth / ROOM / images.size));
      const found = await post(
        graphPath(graphName, "/neighborhood"),
        { vertices: [...images.values()], neighbors },
        signal,
      );
      if (laidOut.pattern !== pattern) laidOut = { pattern, positions: patternScene(pattern, true).positions };
      picture.draw(embeddingScene(pattern, laidOut.positions, images, found.subgraph));
      fill(details, vertexFacts(pattern, images, found.subgraph));
      fill(
        note,
        found.more_neighbors && "Not every neighbour is drawn. ",
        found.more_edges && "Not every edge is drawn.",
      );
    } catch (error) {
      if (!signal.aborted) say(`This embedding cannot be drawn. ${error.message}`);
    }
  }

  return {
    element: h("div", { class: "inspector" }, picture.element, h("div", { class: "spread" }, details, note)),
    show,
    say,
  };
}
