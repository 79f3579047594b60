// Pattern text, drawn as it is typed, with its faults marked.

import { figure } from "../../drawing/figure.js";
import { MOST_VERTICES } from "../../drawing/layout.js";
import { patternScene } from "../../drawing/scenes.js";
import { codeEditor } from "../../editor/editor.js";
import { queryAddress } from "../../explore/starters.js";
import { post } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { latestOnly, sleep } from "../../lib/timing.js";
import { patternOf } from "./form.js";

const DRAWING_DELAY = 120;
// Half-typed text is always at fault; it is told so only once the typing rests.
const COMPLAINT_DELAY = 700;
const EXAMPLE = '(a:City)-[:train]->(b)-->(c) WHERE id(a) = "Prague" AND NOT (a)-->(c)';

// `isDirected()` says whether the chosen graph is, and `names()` gives its Names.
export function patternEditor({ isDirected, names }, pageSignal) {
  const editor = codeEditor(
    { label: "Pattern", name: "pattern", placeholder: EXAMPLE, rows: 2, names, isPattern: true },
    pageSignal,
  );
  const { input, problem } = editor;
  input.addEventListener("input", () => preview());

  function complain(error, text, movesCaret) {
    const query = /^\s*(MATCH|OPTIONAL|WITH|UNWIND|CALL|RETURN|EXPLAIN|PROFILE)\b/i.test(text) ? text : `MATCH ${text}`;
    const link = h("a", { href: queryAddress(names().graph, query) }, "Open as a query");
    const isQuery = error.hints?.some(({ kind, name }) => kind === "action" && name === "run_query");
    editor.showFault(error, text, { movesCaret, more: isQuery && link });
  }

  const picture = figure("preview");
  const previews = latestOnly(pageSignal);

  function draw(pattern) {
    problem.clear();
    picture.element.classList.remove("stale");
    if (!pattern) picture.say("Your pattern is drawn here as you type.");
    else if (pattern.vertices.length > MOST_VERTICES) picture.say("This pattern is too large to draw.");
    else picture.draw(patternScene(pattern, isDirected()));
  }

  async function preview() {
    const [signal, text] = [previews.start(), input.value];
    if (!text.trim()) return draw(null);
    try {
      await sleep(DRAWING_DELAY, signal);
      draw(await post("v1/patterns", { pattern: patternOf(text) }, signal));
    } catch (error) {
      if (signal.aborted) return;
      picture.element.classList.add("stale");
      sleep(COMPLAINT_DELAY, signal).then(
        () => complain(error, text, false),
        () => {},
      );
    }
  }

  // Resolves to the pattern object, or shows the fault and resolves to null.
  async function read(text, signal) {
    previews.stop();
    try {
      const pattern = await post("v1/patterns", { pattern: patternOf(text) }, signal);
      if (input.value === text) draw(pattern);
      return pattern;
    } catch (error) {
      if (signal.aborted) return null;
      picture.element.classList.add("stale");
      complain(error, text, true);
      return null;
    }
  }

  draw(null);
  return { input, element: editor.element, picture, preview, read };
}
