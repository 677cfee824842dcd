// The chart with its controls above it and its legend below.

import { fill, h } from "../dom.js";
import { BOOKED, MARKS } from "./marks.js";
import { steer } from "./steering.js";
import { DAY } from "./time_axis.js";

/** @import { Gantt } from "./gantt.js" */
/** @import { Pen } from "./marks.js" */
/** @import { Grab } from "./steering.js" */
/** @import { Bar, Span, View } from "./types.js" */

/**
 * @param {HTMLElement} holder
 * @param {Gantt} gantt
 * @param {Grab} [grab]
 */
export function mount(holder, gantt, grab) {
  const legend = h("div", { className: "gantt-legend" });
  gantt.addEventListener("rows", () => fill(legend, keyOf(gantt)));
  holder.classList.add("gantt");
  fill(holder, controls(gantt), gantt.element, legend, steer(gantt, grab));
  Object.assign(holder, { gantt });
  gantt.show();
}

/**
 * From now, or from the start, for as long as the bars stay wide enough for their names.
 * @type {(gantt: Gantt, since?: number) => Span}
 */
export function opening({ chart, width }, since = chart.range[0]) {
  const ahead = chart.bars.filter((bar) => bar.at[1] > since);
  const lengths = ahead.map(({ at }) => at[1] - at[0]).sort((one, other) => one - other);
  const readable = ((lengths[Math.floor(lengths.length / 3)] ?? 0) * width) / 22;
  const length = Math.max(readable, chart.dated ? DAY : 0) || Infinity;
  return ahead.length ? [since, Math.min(chart.range[1], since + length)] : chart.range;
}

/** @param {Gantt} gantt */
function controls(gantt) {
  /** @type {View[]} */
  const names = ["machine", "person", "order"];
  const views = names.map((view) => {
    const onchange = () => {
      gantt.element.scrollTop = 0;
      gantt.show({ view });
      if (gantt.litItems.length) gantt.reveal(gantt.litItems[0]);
    };
    return h("input", { type: "radio", name: "view", value: view, onchange });
  });
  const labels = views.map((radio) => h("label", {}, radio, radio.value));
  const fold = h("input", { type: "checkbox", id: "fold", checked: gantt.isFolded });
  fold.onchange = () => {
    /** @type {Span} */
    const span = [gantt.axis.time(0), gantt.axis.time(gantt.width)];
    gantt.show({ isFolded: fold.checked });
    gantt.fit(span);
  };
  const folding = h("label", {}, fold, "fold closed hours");
  gantt.addEventListener("rows", () => {
    for (const radio of views) radio.checked = radio.value === gantt.view;
    labels[1].hidden = !gantt.chart.people.length;
    folding.hidden = !gantt.chart.shut.length;
  });
  /** @type {(id: string, text: string, title: string, onclick: () => void) => HTMLElement} */
  const button = (id, text, title, onclick) => h("button", { id, title, onclick }, text);
  const fromNow = () => gantt.fit(opening(gantt, gantt.chart.now ?? undefined));
  return h(
    "div",
    { className: "gantt-controls" },
    h("span", { className: "segments", role: "radiogroup", ariaLabel: "Rows by" }, labels),
    finder(gantt),
    h("span", { className: "spring" }),
    folding,
    h("span", { className: "buttons" }, [
      button("zoom-out", "−", "Zoom out", () => gantt.zoom(0.5)),
      button("zoom-in", "+", "Zoom in", () => gantt.zoom(2)),
      button("zoom-now", "Start", "Show the first of the work that is left", fromNow),
      button("zoom-all", "All", "Show the whole plan", () => gantt.fit(gantt.chart.range)),
    ]),
  );
}

/**
 * It finds an order by its name or its part, or else a row. Enter goes on to the next match.
 * @param {Gantt} gantt
 */
function finder(gantt) {
  const hint = "Find order, part or row";
  const field = h("input", { type: "search", id: "find", placeholder: hint, ariaLabel: hint });
  const found = h("span", { id: "found", role: "status" });
  let turn = 0;
  const find = () => {
    const wanted = field.value.trim().toLowerCase();
    /** @param {string} name */
    const fits = (name = "") => wanted !== "" && name.toLowerCase().includes(wanted);
    const bars = gantt.chart.bars.filter((bar) => fits(bar.order) || fits(bar.part));
    const orders = [...new Set(bars.map((bar) => bar.order))];
    const exact = orders.find((name) => name.toLowerCase() === wanted);
    const row = orders.length ? -1 : gantt.rows.findIndex(({ name }) => fits(name));
    const order = exact ?? orders[turn % orders.length];
    if (order) gantt.find(order);
    else gantt.light(null);
    if (row >= 0) gantt.element.scrollTop = row * gantt.rowHeight;
    const which =
      exact || orders.length < 2 ? "" : `, ${(turn % orders.length) + 1} of ${orders.length}`;
    fill(found, order ? order + which : wanted && (gantt.rows[row]?.name ?? "nothing found"));
  };
  field.oninput = () => {
    turn = 0;
    find();
  };
  field.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    turn += 1;
    find();
  };
  return [field, found];
}

/**
 * The marks that this chart has.
 * @param {Gantt} gantt
 */
function keyOf({ chart, view, rows }) {
  /** @param {keyof Bar} key */
  const any = (key) => chart.bars.some((bar) => bar[key]);
  /** @type {Record<keyof typeof MARKS, boolean>} */
  const used = {
    begun: any("started"),
    "late order": any("late"),
    pinned: any("pinned"),
    setup: any("setup") && view !== "person",
    changeover: any("changeover") && view === "machine",
    wait: any("wait") && view !== "person",
    blocked: any("blocked") && view !== "person",
    closed: rows.some((row) => row.closed.length),
    downtime: rows.some((row) => row.downtime.length),
    "critical path": any("critical"),
    "shared load": chart.loads.length > 0 && view === "machine",
    moved: any("was"),
    "hand-over": any("reliefs") && view !== "person",
    due: rows.some((row) => row.due !== undefined),
  };
  const names = /** @type {(keyof typeof MARKS)[]} */ (Object.keys(used));
  return names
    .filter((name) => used[name])
    .map((name) => {
      const swatch = h("canvas", { width: 28, height: 18 });
      const pen = /** @type {Pen} */ (swatch.getContext("2d"));
      const isOnBar = ["late order", "pinned", "setup", "critical path", "moved", "hand-over"];
      pen.fillStyle = name === "begun" ? BOOKED : chart.colours[0];
      if (name === "begun" || isOnBar.includes(name)) pen.fillRect(5, 4, 22, 13);
      MARKS[name](
        pen,
        name === "due" || name === "hand-over" ? 14 : 5,
        4,
        name === "setup" ? 10 : 22,
        13,
      );
      return h("span", {}, swatch, name);
    });
}
