// The parts that pages are made of.

import { fill, h, uniqueId } from "./dom.js";

export const button = (label, onclick, attributes = {}) =>
  h("button", { type: "button", onclick, ...attributes }, label);

export const heading = (title, lead, ...actions) =>
  h(
    "header",
    { class: "heading" },
    h("div", {}, h("h1", {}, title), lead && h("p", { class: "muted" }, lead)),
    h("div", { class: "actions" }, actions),
  );

export const card = (title, ...children) => h("section", { class: "card" }, title && h("h2", {}, title), children);

export const empty = (...children) => h("p", { class: "empty" }, children);

// `tone` is "good", "warning", "bad" or "busy"; without one the badge is grey.
export const badge = (text, tone = "") => h("span", { class: `badge ${tone}` }, text);

export const warningBox = (warnings) =>
  warnings?.length > 0 &&
  h(
    "div",
    { class: "problem warning", role: "alert", "aria-label": "Warnings" },
    warnings.map((warning) => h("p", {}, warning)),
  );

export function field(label, control, ...below) {
  control.id ||= uniqueId();
  return h("div", { class: "field" }, h("label", { for: control.id }, label), control, below);
}

export const textInput = (name, attributes = {}) =>
  h("input", { name, type: "text", autocomplete: "off", autocapitalize: "off", spellcheck: "false", ...attributes });

export const numberInput = (name, attributes = {}) => h("input", { name, type: "number", min: 0, ...attributes });

// A choice is a value, or [value, text].
export function select(name, choices, chosen = null) {
  const options = choices.map((choice) => {
    const [value, text] = Array.isArray(choice) ? choice : [choice, choice];
    return h("option", { value, selected: value === chosen }, text);
  });
  return h("select", { name }, options);
}

export const checkbox = (label, attributes) =>
  h("label", { class: "check" }, h("input", { type: "checkbox", ...attributes }), label);

// Big figures with captions, from [caption, figure] pairs
export const tiles = (pairs) =>
  h(
    "dl",
    { class: "tiles" },
    pairs.map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))),
  );

// A list of [name, value] pairs. Those without a value are left out.
export const facts = (pairs) =>
  h(
    "dl",
    { class: "facts" },
    pairs
      .filter(([, value]) => value !== null && value !== undefined && value !== "")
      .map(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]),
  );

// A table of more columns than this is set closer.
const MANY_COLUMNS = 10;

// A column is { title, cell(row), numeric, wraps }.
export function table(label, columns, rows) {
  const kind = (column) => (column.numeric ? "numeric" : column.wraps && "wraps");
  return h(
    "div",
    { class: "scroll", role: "region", "aria-label": label, tabindex: 0 },
    h(
      "table",
      { class: columns.length > MANY_COLUMNS && "dense" },
      h(
        "thead",
        {},
        h(
          "tr",
          {},
          columns.map((column) => h("th", { scope: "col", class: kind(column) }, column.title)),
        ),
      ),
      h(
        "tbody",
        {},
        rows.map((row) =>
          h(
            "tr",
            {},
            columns.map((column) => h("td", { class: kind(column) }, column.cell(row))),
          ),
        ),
      ),
    ),
  );
}

export function progressBar(label) {
  const bar = h("progress", { max: 1, "aria-label": label });
  const caption = h("span", { class: "muted" });
  const element = h("div", { class: "progress", hidden: true }, bar, caption);
  return {
    element,
    // A share of null means "under way, extent unknown".
    show(text, share = null) {
      element.hidden = false;
      if (share === null) bar.removeAttribute("value");
      else bar.value = share;
      fill(caption, share === null ? text : `${text} ${Math.floor(share * 100)}%`);
    },
    hide() {
      element.hidden = true;
    },
  };
}

// Shows a form in a modal dialog. Resolves to its data, or to null if the user backs out.
export function ask(title, content, confirmation, tone = "primary") {
  return new Promise((resolve) => {
    const form = h(
      "form",
      { method: "dialog", class: "stack" },
      h("h2", {}, title),
      content,
      h(
        "div",
        { class: "actions" },
        button("Cancel", () => dialog.close()),
        h("button", { class: tone, value: "yes" }, confirmation),
      ),
    );
    const onclose = () => {
      resolve(dialog.returnValue === "yes" ? new FormData(form) : null);
      dialog.remove();
    };
    const dialog = h("dialog", { "aria-label": title, onclose }, form);
    document.body.append(dialog);
    dialog.showModal();
  });
}
