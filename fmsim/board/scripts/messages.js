// What the board says unasked: refusals, warnings, and how far long work has come.

import { byId, fill, h } from "../../reports/scripts/dom.js";
import { server } from "./server.js";
import { capital } from "./wording.js";

/** @type {(text: string, className?: string) => void} */
export function tell(text, className = "") {
  const close = h("button", { type: "button", ariaLabel: "Close" }, "✕");
  const message = h("div", { className }, h("span", {}, capital(text)), close);
  close.onclick = () => message.remove();
  byId("messages").append(message);
}

/**
 * Does something for the planner, and says why if it fails: in the dialog, if one is open.
 * @param {() => unknown} action
 * @param {string} lead
 */
export async function attempt(action, lead = "") {
  const own = () => document.querySelector("dialog[open] .error");
  own()?.replaceChildren();
  fill(byId("messages"));
  try {
    await action();
  } catch (error) {
    const text = capital(lead + /** @type {Error} */ (error).message);
    const place = own();
    if (place) fill(place, text);
    else tell(text, "refusal");
  }
}

export function watchWork() {
  const [box, title, detail, bar] = [byId("work"), h("b"), h("small"), h("progress")];
  const stop = h("button", { type: "button", onclick: () => server.post("stop") });
  fill(box, title, bar, detail, stop);
  server.addEventListener("pulse", () => {
    const { work } = server;
    // Nothing outside an open dialog can be clicked.
    const footer = document.querySelector("dialog[open] footer");
    if (footer && box.nextSibling !== footer) footer.before(box);
    else if (!footer && box.parentNode !== document.body) document.body.append(box);
    box.hidden = !work;
    if (!work) return;
    fill(title, `${work.what}…`);
    fill(detail, work.detail);
    if (work.spent === null) bar.removeAttribute("value");
    else bar.value = work.spent;
    stop.hidden = !work.can_stop;
    stop.textContent = work.spent === null ? "Stop" : "Stop, and keep the best";
  });
  server.addEventListener("notes", (event) => {
    tell(/** @type {CustomEvent<string[]>} */ (event).detail.map(capital).join("\n"));
  });
}
