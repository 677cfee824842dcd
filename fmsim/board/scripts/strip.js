// Above the chart: which plan this is, its figures, and what the last change did to them.

import { byId, fill, h } from "../../reports/scripts/dom.js";
import { button, orderLink, someOrders } from "./parts.js";
import { save } from "./review.js";
import { server } from "./server.js";
import { amount, capital, counted, span, when } from "./wording.js";

export function showStanding() {
  const { plan, edits, undone, on_shifts } = server.board;
  document.title = `${plan.name}, plan ${plan.plan}`;
  fill(byId("shop"), plan.name);
  const tag = edits.length
    ? h("span", { className: "tag unsaved" }, counted(edits.length, "unsaved edit"))
    : h("span", { className: `tag ${plan.status}` }, plan.status);
  fill(
    byId("standing"),
    `Plan ${plan.plan} `,
    tag,
    edits.length > 0 && [" ", button("Save", save, "link")],
  );
  Object.assign(byId("undo"), { disabled: !edits.length, title: edits.at(-1) ?? "" });
  Object.assign(byId("redo"), { disabled: !undone.length, title: undone[0] ?? "" });
  byId("overtime").hidden = !on_shifts.length;
  showFigures();
  showEffect();
}

export function showFigures() {
  const { board, risk } = server;
  const { late_orders, tardiness, end } = board.figures;
  const expected = risk?.runs
    ? ` (expect ${amount(Math.round(10 * (risk.late_orders ?? 0)) / 10)})`
    : "";
  fill(
    byId("figures"),
    h(
      "dt",
      { title: "As planned and, in brackets, as the mean of simulated runs" },
      `Late orders${expected}`,
    ),
    h(
      "dd",
      { className: late_orders ? "bad" : "" },
      `${amount(late_orders)} of ${amount(board.orders.length)}`,
    ),
    h("dt", { title: "The sum of each order's lateness times its weight" }, "Weighted tardiness"),
    h("dd", {}, span(tardiness)),
    h("dt", {}, "All done"),
    h("dd", {}, when(end)),
  );
}

function showEffect() {
  const { effect, figures } = server.board;
  if (!effect) {
    const hint =
      "Click a job to see where its order's time goes, or drag it to another time or machine. By keyboard: arrow keys, then Enter.";
    return fill(byId("effect"), h("small", {}, hint));
  }
  const { what, before, became_late, became_on_time, later } = effect;
  const gain = before.tardiness - figures.tardiness;
  const change = `${gain > 0 ? "▼" : "▲"} Tardiness ${span(before.tardiness)} → ${span(figures.tardiness)}`;
  return fill(
    byId("effect"),
    h("div", {}, h("b", {}, what)),
    gain
      ? h("span", { className: gain > 0 ? "good" : "bad" }, change)
      : h("span", {}, "Tardiness stays the same"),
    !gain && before.end !== figures.end && h("span", {}, `All done was ${when(before.end)}`),
    became_late.length > 0 &&
      h("span", { className: "bad" }, "Now late: ", someOrders(became_late, orderLink, 3)),
    later.length > 0 && h("span", {}, "Later still: ", someOrders(later, orderLink, 2)),
    became_on_time.length > 0 &&
      h("span", { className: "good" }, "Now on time: ", someOrders(became_on_time, orderLink, 3)),
  );
}

/** What the command line has done meanwhile, or that the server has gone. */
export function showMeanwhile() {
  const [banner, { trouble, meanwhile, board }] = [byId("meanwhile"), server];
  const kept = board.edits?.length ? " Your edits are kept, and will be made again on top." : "";
  const text = trouble
    ? capital(trouble)
    : meanwhile.length
      ? `Meanwhile: ${meanwhile.join(" ")}${kept}`
      : "";
  if (text === (banner.firstChild?.textContent ?? "")) return;
  banner.hidden = !text;
  const update = button("Bring the board up to date", () => server.post("carry-over"), "first");
  fill(banner, text && h("span", {}, text), text && !trouble && update);
}
