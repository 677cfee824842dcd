// The forms for what a planner changes by hand.

import { h } from "../../reports/scripts/dom.js";
import { DAY, HOUR } from "../../reports/scripts/gantt/time_axis.js";
import { choice, fields, openDialog, timeField } from "./dialogs.js";
import { aside } from "./parts.js";
import { server } from "./server.js";
import { chartTime, isDated, typed } from "./wording.js";

/** @import { Bar, Hours } from "../../reports/scripts/gantt/types.js" */
/** @import { Order } from "./types.js" */

/** @type {(kind: string, form: object) => Promise<unknown>} */
export const edit = (kind, form) => server.post("edit", { kind, ...form });

/** @param {Bar} bar */
export const keyOfJob = ({ order, lot, step }) => ({ order, lot, step });

/** @param {Bar} bar */
export const ableFor = (bar) =>
  server.board.able.find(([part, step]) => part === bar.part && step === bar.step)?.[2] ?? [];

/** @param {Hours[]} rows */
const namesOf = (rows) => [...new Set(rows.map(({ name }) => name))];

/** @param {Bar} bar */
export function askToMove(bar) {
  const [machine, start] = [choice(ableFor(bar), bar.machine), timeField(bar.at[0], false)];
  const unchanged = start.value;
  const hint =
    "The job is pinned there, and the rest makes room. If you change only the machine, it is pinned only to that.";
  openDialog(
    `Move ${bar.order}, step ${bar.step}`,
    [fields(["Machine", machine], ["Start", start]), aside(hint)],
    {
      verb: "Move",
      submit: () => {
        const isTimed = start.value !== unchanged || machine.value === bar.machine;
        return edit("move", {
          ...keyOfJob(bar),
          machine: machine.value,
          start: (isTimed && start.value) || null,
        });
      },
    },
  );
}

/** @param {Order} order */
export function askForTerms(order) {
  const stamp = order.due === null ? "" : typed(chartTime(order.due));
  const [day, time] = order.due_day ? [order.due_day, ""] : stamp.split("T");
  const due = h("input", { type: isDated() ? "date" : "number", step: "any", value: day });
  const hour = h("input", { type: "time", value: time ?? "" });
  const weight = h("input", {
    type: "number",
    min: "0",
    step: "any",
    value: `${order.weight}`,
    required: true,
  });
  const form = fields(["Due", due], isDated() && ["Time of day, if not its end", hour], [
    "Weight",
    weight,
  ]);
  const hint = "An hour of lateness counts as many times as the weight says.";
  openDialog(`Change ${order.order}`, [form, aside(hint)], {
    verb: "Change",
    submit: () => {
      const whole = due.value && `${due.value} ${hour.value}`.trim();
      return edit("terms", { order: order.order, due: whole, weight: weight.value });
    },
  });
}

/** @param {string} [machine] */
export function askForDowntime(machine) {
  const { chart, at } = server.board;
  const who = choice(namesOf([...chart.machines, ...chart.people]), machine);
  const [start, end] = [
    timeField(chartTime(at)),
    timeField(isDated() ? chartTime(at) + 4 * HOUR : null),
  ];
  const label = chart.people.length ? "Machine or person" : "Machine";
  const hint = "Its work waits. Improve then looks for other machines.";
  openDialog(
    "Take a machine down",
    [fields([label, who]), fields(["From", start], ["Until", end]), aside(hint)],
    {
      verb: "Take it down",
      submit: () => edit("down", { machine: who.value, start: start.value, end: end.value }),
    },
  );
}

/** @param {string} [machine] */
export function askForOvertime(machine) {
  const { chart, on_shifts, at } = server.board;
  const people = namesOf(chart.people).filter((name) => on_shifts.includes(name));
  const who = choice(on_shifts, machine);
  const helpers = Object.assign(choice(people), {
    multiple: true,
    size: Math.min(4, people.length),
    selectedIndex: -1,
  });
  const [start, end] = [timeField(null), timeField(null)];
  who.onchange = () => {
    const own = [...chart.machines, ...chart.people].find(({ name }) => name === who.value);
    const isNight = (/** @type {number[]} */ [a, b]) => a > chartTime(at) && b - a >= 2 * HOUR;
    const closes = own?.closed.find(isNight)?.[0] ?? chartTime(at) + DAY;
    [start.value, end.value] = [typed(closes), typed(closes + 2 * HOUR)];
  };
  who.dispatchEvent(new Event("change"));
  const first = fields(["For", who], people.length > 0 && ["Together with", helpers]);
  openDialog("Add overtime", [first, fields(["From", start], ["Until", end])], {
    verb: "Add it",
    submit: () => {
      const names = new Set([who.value, ...[...helpers.selectedOptions].map(({ value }) => value)]);
      return edit("overtime", { who: [...names], start: start.value, end: end.value });
    },
  });
}
