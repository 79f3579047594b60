// At its very first start the service answers before its kernels are compiled. A search sent then would time out.

import { get } from "./api.js";
import { fill, h } from "./dom.js";
import { sleep } from "./timing.js";
import { badge } from "./widgets.js";

const POLLING = 1000;

// Resolves once the service can search. Until then, a card in `root` says what it is waiting for.
export async function untilReady(root, signal) {
  const reason = h("span");
  const notice = h("div", { class: "card", role: "status" }, h("p", {}, badge("Getting ready", "busy"), " ", reason));
  for (;;) {
    try {
      await get("readyz", signal);
      break;
    } catch (error) {
      // Any other failure is for the page's own requests to meet and show.
      if (error.status !== 503) break;
      const cause = error.code === "starting" ? "The kernels are being compiled." : error.message;
      const text = `${cause} This page will go on by itself.`;
      if (reason.textContent !== text) fill(reason, text);
      if (!notice.isConnected) root.append(notice);
      await sleep(POLLING, signal);
    }
  }
  notice.remove();
}
