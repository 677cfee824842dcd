// One order beside the chart: how it stands, why, and what can be done about it.

import { h } from "../../reports/scripts/dom.js";
import { describe } from "../../reports/scripts/gantt/steering.js";
import { timeText } from "../../reports/scripts/gantt/time_axis.js";
import { askForTerms, askToMove, edit, keyOfJob } from "./edits.js";
import { aside, button, orderLink, pairs, table } from "./parts.js";
import { askForRescue } from "./questions.js";
import { server } from "./server.js";
import { amount, capital, dueText, percent, span, when } from "./wording.js";

/** @import { Child } from "../../reports/scripts/dom.js" */
/** @import { Gantt } from "../../reports/scripts/gantt/gantt.js" */
/** @import { Bar } from "../../reports/scripts/gantt/types.js" */
/** @import { Order, Stamp } from "./types.js" */

/**
 * @typedef {object} Story
 * @property {Record<string, number>} time The most first.
 * @property {{order: string, machine: string, time: number}[]} behind
 * @property {{item: string, at: Stamp, from: string}} [waits_for]
 * @property {(Story & {order: string})[]} [parts]
 */

// These come with any plan, so they are the reason only if there is no other.
const USUAL = ["working", "machine closed or down", "waiting, up to now"];
const ANYWAY = " It would be late even with the shop to itself.";
const [MOST_BEHIND, MOST_JOBS] = [4, 60];

/** @type {(gantt: Gantt, order: Order) => Promise<HTMLElement[]>} */
export async function orderPanel(gantt, order) {
  const name = order.order;
  /** @type {{story: Story, release: Stamp, late_anyway: boolean}} */
  const { story, release, late_anyway } = await server.get("order", { order: name });
  const isLate = server.board.late.includes(name);
  const chance = server.risk?.orders.find((one) => one.order === name);
  const verdict = isLate
    ? `▲ ${span(order.late_by)} late`
    : order.due === null
      ? "No due date"
      : "✓ On time as planned";
  const parts = (story.parts ?? []).flatMap((part) => [
    h("h3", {}, "The time of its part ", orderLink(part.order)),
    timeSpent(part),
  ]);
  const actions = [
    isLate && button("What would it take?", () => askForRescue(order), "first"),
    !order.proposed && button("Due or weight", () => askForTerms(order)),
    !order.proposed && button("Hold", () => edit("hold", { order: name })),
  ];
  return [
    button("← Orders", () => gantt.light(null), "link"),
    h("h2", {}, name, " ", h("small", {}, `${amount(order.quantity)} × ${order.part}`)),
    h("p", { className: `verdict ${isLate ? "bad" : "good"}` }, verdict),
    h(
      "p",
      { id: "reason" },
      isLate && [...reason(story), late_anyway ? ANYWAY : closing(gantt, name)],
    ),
    h("div", { className: "actions" }, actions),
    h("div", {}, gantt.selected && jobCard(gantt.selected, gantt.chart.dated)),
    pairs([
      ["Released", when(release)],
      ["Due", dueText(order)],
      ["Done", when(order.end)],
      [
        "On time",
        chance && order.due !== null && `in ${percent(chance.on_time)} of simulated runs`,
      ],
      ["Promise", chance && when(chance.promise)],
      ["Weight", order.weight !== 1 && amount(order.weight)],
      ...Object.entries(order.extra).filter(([, text]) => text !== name),
    ]),
    h("h3", {}, "Where its time goes"),
    timeSpent(story),
    ...parts,
    h(
      "div",
      {},
      story.behind.length > 0 && [h("h3", {}, "It waits behind"), waitedBehind(story, name)],
    ),
    h("h3", {}, "Its jobs"),
    jobsOf(gantt, name),
  ];
}

/** @type {(story: Story) => Child[]} */
function reason({ time, behind, waits_for, parts = [] }) {
  const [what, length] = Object.entries(time).find(([cause]) => !USUAL.includes(cause)) ?? ["", 0];
  const gone = time["waiting, up to now"] ?? 0;
  const sofar = gone > length && `It has waited ${span(gone)} up to now. `;
  if (!length) return [sofar, "From here on it waits only for working hours."];
  /** @type {Map<string, number>} */
  const queues = new Map();
  for (const wait of behind) queues.set(wait.machine, (queues.get(wait.machine) ?? 0) + wait.time);
  const [machine] = [...queues].sort((one, other) => other[1] - one[1])[0] ?? [];
  return [
    sofar,
    `Its longest delay is ${span(length)}: ${what}`,
    what === "behind other work" && `, most of all on ${machine}`,
    waits_for &&
      what.endsWith(waits_for.item) &&
      `, which is there ${when(waits_for.at)} (${waits_for.from})`,
    ...(what === "waiting for its parts" && parts.length
      ? [", above all ", orderLink(parts[0].order)]
      : []),
    ".",
  ];
}

/**
 * A few hours' delay become days, if they carry a job past its machine's last shift.
 * @type {(gantt: Gantt, order: string) => string}
 */
function closing({ chart, litDue: due }, order) {
  if (due === null) return "";
  if (due <= (chart.now ?? 0)) return " Its due time has passed.";
  const bar = chart.bars.find((one) => one.order === order && one.at[1] > due);
  const closed = chart.machines.find(({ name }) => name === bar?.machine)?.closed ?? [];
  const pause = closed.findIndex(([start, end]) => start <= due && due < end);
  if (!bar || pause < 0 || bar.at[0] >= (closed[pause + 1]?.[0] ?? Infinity)) return "";
  const [closes, opens] = closed[pause].map((time) => timeText(time, chart.dated));
  return ` Step ${bar.step} then has to wait for ${bar.machine}, which is closed from ${closes} until ${opens}.`;
}

/** @param {Story} story */
function timeSpent({ time }) {
  const most = Math.max(...Object.values(time));
  const rows = Object.entries(time).map(([what, length]) => {
    const bar = h("div");
    bar.style.width = `${Math.max(2, (100 * length) / most)}%`;
    return [capital(what), h("div", { className: "share" }, bar), span(length)];
  });
  return table(["", "", ">"], rows);
}

/** @type {(story: Story, own: string) => HTMLElement} */
const waitedBehind = ({ behind }, own) =>
  table(
    ["", "", ">"],
    behind
      .slice(0, MOST_BEHIND)
      .map((wait) => [
        wait.order === own ? "its other lot" : orderLink(wait.order),
        wait.machine,
        span(wait.time),
      ]),
  );

/** @type {(bar: Bar, dated: boolean) => HTMLElement} */
function jobCard(bar, dated) {
  const [, , times] = describe({ ...bar, part: bar.part ?? "?" }, dated);
  const actions = [
    button("Move", () => askToMove(bar)),
    button("Do this next", () => edit("next", keyOfJob(bar))),
    bar.pinned && button("Unpin", () => edit("unpin", keyOfJob(bar))),
  ];
  return h(
    "div",
    { className: "card", id: "job" },
    h("b", {}, `Step ${bar.step} on ${bar.machine}`, bar.pinned && !bar.started && ", pinned"),
    aside(times, bar.who && `, with ${bar.who}`),
    bar.started ? aside("It has begun.") : h("div", { className: "actions" }, actions),
  );
}

/** @type {(gantt: Gantt, order: string) => HTMLElement} */
function jobsOf(gantt, order) {
  const bars = gantt.chart.bars.filter((bar) => bar.order === order).slice(0, MOST_JOBS);
  const hasLots = bars.some((bar) => bar.lot > 1);
  /** @param {Bar} bar */
  const pick = (bar) => {
    gantt.light(order, bar);
    const item = gantt.itemOf(bar);
    if (item) gantt.reveal(item);
    gantt.element.focus();
  };
  const rows = bars.map((bar) => [
    button(`${hasLots ? `Lot ${bar.lot}, step` : "Step"} ${bar.step}`, () => pick(bar), "link"),
    bar.machine,
    timeText(bar.at[0], gantt.chart.dated),
  ]);
  return table(["", "", ">"], rows);
}
