// An error, shown beside its cause.

import { fill, h, uniqueId } from "./dom.js";

// `control`, if given, is marked invalid while the box shows something.
export function problemBox(control = null) {
  const element = h("div", { class: "problem", role: "alert", id: uniqueId() });
  control?.setAttribute("aria-describedby", element.id);
  const box = {
    element,
    show(error, ...more) {
      if (error.name === "AbortError") return;
      fill(element, h("p", {}, error.message), more);
      control?.setAttribute("aria-invalid", "true");
    },
    clear() {
      element.replaceChildren();
      control?.removeAttribute("aria-invalid");
    },
    // The action, with its failure shown here
    guard:
      (action) =>
      async (...values) => {
        box.clear();
        try {
          await action(...values);
        } catch (error) {
          box.show(error);
        }
      },
  };
  return box;
}
