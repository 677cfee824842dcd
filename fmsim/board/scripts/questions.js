// Quoting an enquiry, and finding what would save a late order.

import { fill, h } from "../../reports/scripts/dom.js";
import { closeDialog, fields, openDialog } from "./dialogs.js";
import { aside, button, pairs, someOrders } from "./parts.js";
import { server } from "./server.js";
import { amount, capital, chartTime, dueText, span, when } from "./wording.js";

/** @import { Order, Stamp } from "./types.js" */

/**
 * @typedef {object} Quote
 * @property {string} order
 * @property {Stamp | null} end
 * @property {Stamp | null} promise
 * @property {Stamp} rush_end
 * @property {string} held_by
 * @property {string[]} harmed
 * @property {{order: string}[]} delayed
 * @property {{item: string, quantity: number, unit: string, order_by: Stamp}[]} to_buy
 */

/** @typedef {{kind: string, description: string, end: Stamp, on_time: boolean, made_late: string[], made_later: string[]}} Remedy */

/** @type {(number: number, order: string) => Promise<void>} */
async function apply(number, order) {
  await server.post("apply", { number });
  closeDialog();
  dispatchEvent(new CustomEvent("order", { detail: order }));
}

export function askForQuote() {
  const known = h(
    "datalist",
    { id: "parts" },
    server.board.parts.map((value) => h("option", { value })),
  );
  const part = h("input", { required: true, autocomplete: "off" });
  part.setAttribute("list", known.id);
  const quantity = h("input", { type: "number", min: "0", step: "any", required: true });
  const name = h("input", { placeholder: "Q-1" });
  const answer = h("div", { role: "status" });
  const form = fields(
    ["Part", part],
    ["Quantity", quantity],
    ["Name of the order, if it has one", name],
  );
  form.oninput = () => fill(answer);
  const submit = async () => {
    fill(answer);
    const asked = { part: part.value, quantity: quantity.value, order: name.value.trim() || null };
    fill(answer, quoted((await server.post("quote", asked)).quotes[0]));
  };
  openDialog("When can we deliver?", [form, known, answer], { verb: "Quote", submit, stays: true });
}

/** @param {Quote} quote */
function quoted(quote) {
  const { end, promise, rush_end, harmed, delayed, to_buy } = quote;
  if (end === null) return h("p", { className: "verdict bad" }, `No date: ${quote.held_by}`);
  const bought = to_buy.map(
    (s) => `${amount(s.quantity)} ${s.unit || "×"} ${s.item} by ${when(s.order_by)}`,
  );
  return h(
    "div",
    { className: "card" },
    h("p", { className: "verdict" }, `Done ${when(end)}`),
    pairs([
      [
        "Other orders",
        harmed.length
          ? ["It delays ", ...someOrders(harmed, String)]
          : "None is late because of it",
      ],
      ["Promise", promise !== null && `${when(promise)}, met in 9 runs of 10`],
      ["Held by", capital(quote.held_by)],
      ["To order", bought.join(", ")],
      ["As a rush", chartTime(rush_end) < chartTime(end) && when(rush_end)],
      [
        "A rush delays",
        delayed.length > 0 &&
          someOrders(
            delayed.map(({ order }) => order),
            String,
          ),
      ],
    ]),
    button(`Add it to the plan as ${quote.order}`, () => apply(1, quote.order), "first"),
  );
}

/** @param {Order} order */
export async function askForRescue(order) {
  const found = h("div", { role: "status" });
  const lead = h("p", {}, `It is due ${dueText(order)}, and ends ${span(order.late_by)} late.`);
  openDialog(`What would it take for ${order.order}?`, [lead, found], { isWide: true });
  /** @type {Remedy[]} */
  const remedies = (await server.post("rescue", { order: order.order })).remedies;
  const isPast = order.due !== null && chartTime(order.due) <= chartTime(server.board.at);
  const none = isPast
    ? "That time has passed. Give it a new due date, and ask again."
    : "Nothing that was tried gets it there.";
  fill(
    found,
    !remedies.some((remedy) => remedy.on_time) && h("p", { className: "verdict" }, none),
    remedies.map((remedy, index) => offered(remedy, () => apply(index + 1, order.order))),
    remedies.length > 0 &&
      aside("Each was tried by a short replan, so other jobs move too. Undo takes it back."),
  );
}

/** @type {(remedy: Remedy, take: () => unknown) => HTMLElement} */
function offered({ description, end, on_time, made_late, made_later }, take) {
  const result = on_time ? `✓ On time, done ${when(end)}. ` : `▲ Still late, done ${when(end)}. `;
  const later = made_later.length > 0 && [
    " Late already, and then later still: ",
    ...someOrders(made_later, String),
    ".",
  ];
  const cost = made_late.length
    ? ["It makes ", ...someOrders(made_late, String), " late."]
    : "No other order becomes late.";
  return h(
    "div",
    { className: "card remedy" },
    h(
      "div",
      {},
      h("p", {}, h("b", {}, capital(description))),
      h("p", {}, h("span", { className: on_time ? "good" : "bad" }, result), cost, later),
    ),
    button("Apply", take, on_time ? "first" : ""),
  );
}
