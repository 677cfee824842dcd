// Deciding: what differs from the released plan, whether it is valid, and saving or releasing it.

import { fill, h } from "../../reports/scripts/dom.js";
import { closeDialog, openDialog } from "./dialogs.js";
import { tell } from "./messages.js";
import { aside, bullets, button, pairs, someOrders, table } from "./parts.js";
import { server } from "./server.js";
import { amount, capital, counted, span, when } from "./wording.js";

/** @import { Stamp } from "./types.js" */

/** @typedef {{message: string}[]} Violations */
/** @typedef {{order: string, step: string, machine: string, start: Stamp, change: string, other_machine: string}} Change */

const MOST_SHOWN = 40;
/** @type {Record<string, string>} */
const CHANGES = {
  from: "comes from",
  to: "goes to",
  earlier: "takes an earlier turn",
  later: "takes a later turn",
  forward: "moves into this shift",
  back: "moves to a later shift",
  person: "has other people",
};

/** @param {Violations} violations */
const flaws = (violations) => violations.slice(0, 10).map(({ message }) => capital(message));

export async function save() {
  await server.post("save");
  closeDialog();
  tell(`Saved as plan ${server.board.plan.plan}, a draft.`, "done");
}

async function release() {
  const { plan, released, superseded, violations } = await server.post("release");
  await server.refresh();
  if (!released) throw new Error(["It is not released.", ...flaws(violations)].join("\n"));
  closeDialog();
  tell(
    `Plan ${plan} is released${superseded ? `, and supersedes plan ${superseded}` : ""}.`,
    "done",
  );
}

export async function review() {
  const { plan, edits } = server.board;
  const [verdict, changes] = [
    h("div", { role: "status" }, aside("Checking every rule…")),
    h("div"),
  ];
  const go = Object.assign(button("Release", release, "first"), { disabled: true });
  const undoAll = button("Undo all", () => server.post("discard").then(closeDialog));
  const own = edits.length > 0 && [
    h("h3", {}, counted(edits.length, "edit")),
    h(
      "ol",
      {},
      edits.map((words) => h("li", {}, words)),
    ),
  ];
  const buttons = [
    edits.length > 0 && undoAll,
    edits.length > 0 && button("Save as draft", save, "second"),
    go,
  ];
  openDialog(
    `Plan ${plan.plan}${edits.length ? " with your edits" : ""}`,
    [verdict, own, changes],
    { buttons, isWide: true },
  );
  const [{ valid, violations }, difference] = await Promise.all([
    server.get("validate"),
    server.get("diff"),
  ]);
  const update = button(
    "Bring it up to date",
    () => server.post("carry-over").then(review),
    "first",
  );
  const isOut = plan.status === "released" && !edits.length;
  fill(
    verdict,
    h(
      "p",
      { className: `verdict ${valid ? "good" : "bad"}` },
      valid ? "✓ Valid: every rule holds, and the simulation confirms the times." : "✕ Not valid",
    ),
    !valid && bullets(flaws(violations)),
    server.meanwhile.length > 0 &&
      h("p", { className: "banner" }, `Meanwhile: ${server.meanwhile.join(" ")}`, update),
    isOut && h("p", {}, "This is the released plan."),
    difference.released === null && h("p", {}, "No plan is released yet."),
  );
  if (edits.length || difference.old !== difference.new) fill(changes, differences(difference));
  go.disabled = !valid || isOut || server.meanwhile.length > 0;
}

/** @param {Record<string, any>} difference As `fmsim diff --json` gives it. */
function differences(difference) {
  const { tardiness, next_shift: soon, moved } = difference;
  /** @param {string} key */
  const orders = (key) => difference[key].length > 0 && someOrders(difference[key], String);
  /** @param {string} order */
  const ifLate = (order) => (server.board.late.includes(order) ? `${order} (late)` : order);
  const ahead = moved.filter((/** @type {{started: boolean}} */ job) => !job.started).length;
  /** @type {Change[]} */
  const changes = soon.changes;
  const rows = changes
    .slice(0, MOST_SHOWN)
    .map((one) => [
      one.machine,
      when(one.start),
      `${one.order}, step ${one.step}`,
      `${CHANGES[one.change] ?? one.change} ${one.other_machine ?? ""}`,
    ]);
  return [
    h(
      "h3",
      {},
      `Against ${difference.released === null ? "draft" : "the released plan"} ${difference.old}`,
    ),
    pairs([
      ["Weighted tardiness", `${span(tardiness.old)} → ${span(tardiness.new)}`],
      ["Become late", orders("became_late") || "none"],
      ["Become on time", orders("became_on_time") || "none"],
      [
        "New orders",
        difference.added_orders.length > 0 && someOrders(difference.added_orders, ifLate),
      ],
      ["Changed orders", orders("changed_orders")],
      ["Put on hold", orders("held_orders")],
      ["Taken up again", orders("resumed_orders")],
      ["Dropped", orders("removed_orders")],
      ["Jobs", `${amount(ahead)} move, ${amount(difference.unchanged)} stay`],
    ]),
    h("h3", {}, `What the floor will see in its next ${span(soon.working_time)}`),
    rows.length
      ? table(["machine", "start", "job", "change"], rows)
      : h("p", {}, "No list changes."),
    changes.length > MOST_SHOWN && aside(`And ${amount(changes.length - MOST_SHOWN)} more.`),
  ];
}
