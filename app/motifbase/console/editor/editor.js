// The text of a pattern or a query, with completion from its graph, and its faults marked.

import { asSuggestion, findVertices, shortfall } from "../explore/finder.js";
import { h, uniqueId } from "../lib/dom.js";
import { problemBox } from "../lib/problems.js";
import { href } from "../lib/routes.js";
import { suggestions } from "../lib/suggestions.js";
import { latestOnly } from "../lib/timing.js";
import { completionAt } from "./completion.js";
import { schemaOf } from "./schema.js";

const CONTEXT = 40;
const LINE_END = /\r\n|[\n\v\f\r\x85\u2028\u2029]/;

const schemaFor = async (names) => (await names?.description) && schemaOf(await names.description);

// The service counts lines and characters from 1, and a character may be two units of a string.
function placeOf(text, { line, column }) {
  const lines = text.split(LINE_END);
  const characters = [...(lines[(line ?? 1) - 1] ?? "")];
  const part = (start, end) => characters.slice(Math.max(0, start), end).join("");
  const lineStart = lines.slice(0, (line ?? 1) - 1).reduce((sum, { length }) => sum + length + 1, 0);
  const fault = h("mark", {}, part(column - 1, column) || " ");
  return {
    offset: lineStart + part(0, column - 1).length,
    excerpt: h("pre", {}, part(column - 1 - CONTEXT, column - 1), fault, part(column, column + CONTEXT)),
  };
}

// `names()` gives the chosen graph's Names.
export function codeEditor({ label, name, placeholder, rows, names, isPattern = false }, pageSignal) {
  const input = h("textarea", {
    id: uniqueId(),
    name,
    placeholder,
    rows,
    class: `code ${name}-text`,
    required: true,
    spellcheck: "false",
    autocapitalize: "off",
    onkeydown(event) {
      if (event.key === " " && event.ctrlKey) complete(true);
      else if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) (close(), input.form.requestSubmit());
      else if (/^(ArrowLeft|ArrowRight|Home|End)$/.test(event.key)) close();
    },
    oninput: (event) =>
      isInserting || (event.inputType !== "insertText" && event.inputType !== "deleteContentBackward")
        ? close()
        : complete(false),
    onfocus: () => schemaFor(names()),
    onclick: () => close(),
    onblur: () => close(),
  });
  const problem = problemBox(input);
  const lookups = latestOnly(pageSignal);
  const list = suggestions(input, { takesFirst: "Tab", onPick: insert });
  // The text up to the caret again, unseen, to find where that is
  const mirror = h("div", { class: "mirror code", "aria-hidden": "true" });
  let isInserting = false;

  function close() {
    lookups.stop();
    list.hide();
  }

  function insert({ start, end, insert: text }) {
    input.setSelectionRange(start, end);
    isInserting = true;
    // Unlike setRangeText, it can be undone.
    if (!document.execCommand("insertText", false, text)) input.setRangeText(text, start, end, "end");
    isInserting = false;
  }

  function offer(items, { start, end }, remark) {
    list.show(
      items.map((item) => ({ ...item, start, end })),
      remark,
    );
    const marker = h("span", {}, "\u200b");
    mirror.replaceChildren(input.value.slice(0, start), marker);
    const top = Math.min(input.offsetHeight, marker.offsetTop + marker.offsetHeight + 4 - input.scrollTop);
    const left = Math.max(0, Math.min(marker.offsetLeft - 8, input.offsetWidth - list.element.offsetWidth));
    Object.assign(list.element.style, { top: `${top}px`, left: `${left}px` });
    mirror.replaceChildren();
  }

  async function complete(isAsked) {
    const [signal, graph] = [lookups.start(), names()];
    list.hide();
    const schema = await schemaFor(graph);
    if (signal.aborted) return;
    const place = completionAt(input.value, input.selectionStart, { schema, isPattern, isAsked });
    if (!place) return;
    if (place.found) return offer(place.found, place);
    const asText = (vertex) => ({ ...asSuggestion(vertex, graph), insert: JSON.stringify(vertex.id) });
    await findVertices(graph, place.vertex, signal, (answer) =>
      offer(answer.vertices.map(asText), place, shortfall(answer)),
    ).catch((error) => signal.aborted || offer([], place, error.message));
  }

  const syntax = h("a", { href: href(["query", "syntax"]), target: "_blank", class: "small" }, "Syntax");
  return {
    input,
    problem,
    element: h(
      "div",
      { class: "field" },
      h("div", { class: "spread" }, h("label", { for: input.id }, label), syntax),
      h("div", { class: "editor" }, input, mirror, list.element),
      problem.element,
    ),
    // With `movesCaret`, typing goes on at the fault.
    showFault(error, text, { movesCaret = false, more = null } = {}) {
      const place = error.column ? placeOf(text, error) : null;
      problem.show(error, place?.excerpt, more);
      if (!movesCaret || input.value !== text) return;
      input.focus();
      if (place) input.setSelectionRange(place.offset, place.offset);
    },
  };
}
