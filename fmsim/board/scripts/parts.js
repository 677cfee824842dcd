// Small pieces that the panels and dialogs are made of.

import { h } from "../../reports/scripts/dom.js";
import { attempt } from "./messages.js";
import { amount } from "./wording.js";

/** @import { Child } from "../../reports/scripts/dom.js" */

/** @type {(text: string, action: () => unknown, className?: string) => HTMLButtonElement} */
export const button = (text, action, className = "") =>
  h("button", { type: "button", className, onclick: () => attempt(action) }, text);

/**
 * An order's name, which lights it in the chart.
 * @param {string} order
 */
export const orderLink = (order) =>
  button(order, () => dispatchEvent(new CustomEvent("order", { detail: order })), "link");

/** @type {(orders: string[], shown?: (order: string) => Child, most?: number) => Child[]} */
export function someOrders(orders, shown = orderLink, most = 6) {
  const named = orders.slice(0, most).flatMap((order, n) => [n > 0 && ", ", shown(order)]);
  const more = orders.length - most;
  return [...named, more > 0 && ` and ${amount(more)} more`];
}

/**
 * A heading that begins with ">" is of a column of numbers.
 * @type {(headings: string[], rows: (Child | Child[])[][]) => HTMLTableElement}
 */
export function table(headings, rows) {
  /** @param {number} column */
  const look = (column) => ({ className: headings[column].startsWith(">") ? "n" : "" });
  const head = headings.map((text, column) => h("th", look(column), text.replace(/^>/, "")));
  const body = rows.map((row) =>
    h(
      "tr",
      {},
      row.map((cell, column) => h("td", look(column), cell)),
    ),
  );
  return h(
    "table",
    {},
    head.some((th) => th.textContent) && h("thead", {}, h("tr", {}, head)),
    h("tbody", {}, body),
  );
}

/**
 * Those with nothing to say are left out.
 * @param {[string, Child | Child[]][]} lines
 */
export const pairs = (lines) =>
  h(
    "dl",
    { className: "pairs" },
    lines.flatMap(([label, value]) => (value ? [h("dt", {}, label), h("dd", {}, value)] : [])),
  );

/** @param {string[]} lines */
export const bullets = (lines) =>
  h(
    "ul",
    {},
    lines.map((text) => h("li", {}, text)),
  );

/** @param {...Child} text */
export const aside = (...text) => h("p", { className: "soft" }, text);
