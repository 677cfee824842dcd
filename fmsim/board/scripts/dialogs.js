// The one dialog, and the fields of its forms.

import { byId, fill, h } from "../../reports/scripts/dom.js";
import { attempt } from "./messages.js";
import { isDated, typed } from "./wording.js";

/** @import { Child } from "../../reports/scripts/dom.js" */

const dialog = /** @type {HTMLDialogElement} */ (byId("dialog"));

export const closeDialog = () => dialog.close();

/**
 * @param {string} title
 * @param {(Child | Child[])[]} content
 * @param {object} options
 * @param {string} [options.verb] The text of the button that submits it.
 * @param {() => Promise<unknown>} [options.submit] The dialog closes if this ends well.
 * @param {boolean} [options.stays] Unless it is to show the answer.
 * @param {Child[]} [options.buttons]
 * @param {boolean} [options.isWide]
 */
export function openDialog(title, content, { verb, submit, stays, buttons = [], isWide } = {}) {
  const cancel = h(
    "button",
    { type: "button", onclick: closeDialog },
    verb && !stays ? "Cancel" : "Close",
  );
  const go = h("button", { className: stays ? "second" : "first", hidden: !verb }, verb);
  const error = h("p", { className: "error", role: "alert" });
  const footer = h("footer", {}, cancel, buttons, go);
  const form = h("form", {}, h("h2", { id: "dialog-title" }, title), ...content, error, footer);
  form.onsubmit = (event) => {
    event.preventDefault();
    go.disabled = true;
    attempt(async () => {
      await submit?.();
      if (!stays) closeDialog();
    }).then(() => {
      go.disabled = false;
    });
  };
  dialog.className = isWide ? "wide" : "";
  fill(dialog, form);
  if (!dialog.open) dialog.showModal();
}

/** @param {...([string, HTMLElement] | false)} labelled */
export const fields = (...labelled) =>
  h(
    "div",
    { className: "fields" },
    labelled.map((pair) => pair && h("label", {}, ...pair)),
  );

/** @type {(names: string[], chosen?: string) => HTMLSelectElement} */
export const choice = (names, chosen) =>
  h(
    "select",
    {},
    names.map((name) => h("option", { value: name, selected: name === chosen }, name)),
  );

/** @type {(time: number | null, required?: boolean) => HTMLInputElement} */
export const timeField = (time, required = true) =>
  h("input", {
    type: isDated() ? "datetime-local" : "number",
    step: isDated() ? "60" : "any",
    value: time === null ? "" : typed(time),
    required,
  });
