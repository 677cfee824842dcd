// The Gantt chart of the report and of the board: what is in view, and what is picked out.

import { h } from "../dom.js";
import { FONT, HEADER, Painter } from "./painter.js";
import { isBar, isSameJob, layOut } from "./rows.js";
import { HOUR, TimeAxis } from "./time_axis.js";

/** @import { Pen } from "./marks.js" */
/** @import { Bar, Chart, Item, Row, Span, View } from "./types.js" */

/** @typedef {{item: Item, text: string, isBarred: (row: Row) => boolean}} Ghost */

const [LEAST_ROW, MOST_ROW] = [24, 46];

/** It sends "lit" when another order or job is picked out, and "rows" when it has new ones. */
export class Gantt extends EventTarget {
  axis = new TimeAxis();
  /** @type {View} */
  view = "machine";
  /** @type {Row[]} */
  rows = [];
  /** @type {string | null} The order that stands out. */
  lit = null;
  /** @type {Item[]} */
  litItems = [];
  /** @type {number | null} */
  litDue = null;
  /** @type {Bar | null} */
  selected = null;
  /** @type {Ghost | null} A job that is being dragged. */
  ghost = null;
  // In pixels. `width` is without the `gutter`, which has the names, and `top` is scrolled away.
  width = 1;
  height = 1;
  gutter = 100;
  rowHeight = LEAST_ROW;
  top = 0;
  ratio = 1;
  #frame = 0;
  #spacer = h("div");
  #painter;

  /**
   * @param {Chart} chart
   * @param {{isFolded: boolean, nowName: string}} looks
   */
  constructor(chart, looks) {
    super();
    this.chart = chart;
    this.isFolded = looks.isFolded;
    this.nowName = looks.nowName;
    this.canvas = h("canvas");
    this.element = h("div", { className: "gantt-view", tabIndex: 0 }, this.canvas, this.#spacer);
    this.element.role = "application";
    this.element.ariaLabel = "Gantt chart. The arrow keys go from job to job.";
    this.#painter = new Painter(this, /** @type {Pen} */ (this.canvas.getContext("2d")));
    this.element.addEventListener("scroll", () => this.redraw());
    new ResizeObserver(() => this.resize()).observe(this.element);
  }

  /**
   * Another plan, view or folding. The same time stays at the left edge.
   * @param {{chart?: Chart, view?: View, isFolded?: boolean}} changes
   */
  show(changes = {}) {
    const [left, picked] = [this.axis.time(0), this.selected];
    Object.assign(this, changes);
    if (this.view === "person" && !this.chart.people.length) this.view = "machine";
    this.axis.foldAway(this.isFolded ? this.chart.shut : []);
    this.axis.left = this.axis.place(left);
    this.rows = layOut(this.chart, this.view);
    this.selected = picked && (this.chart.bars.findLast((bar) => isSameJob(bar, picked)) ?? null);
    this.#findLit();
    this.dispatchEvent(new Event("rows"));
    this.resize();
  }

  resize() {
    const { element, canvas } = this;
    const pen = this.#painter.pen;
    if (!element.clientWidth) return;
    pen.font = `700 12px ${FONT}`;
    const longest = this.rows.reduce((a, { name }) => (name.length > a.length ? name : a), "");
    this.gutter = Math.min(190, Math.max(70, Math.ceil(pen.measureText(longest).width) + 22));
    this.height = element.clientHeight;
    const even = Math.floor((this.height - HEADER) / this.rows.length);
    this.rowHeight = Math.min(MOST_ROW, Math.max(LEAST_ROW, even));
    const hidden = HEADER + this.rows.length * this.rowHeight - this.height;
    this.#spacer.style.height = `${Math.max(0, hidden)}px`;
    this.width = Math.max(1, element.clientWidth - this.gutter);
    this.ratio = devicePixelRatio;
    canvas.width = Math.round(element.clientWidth * this.ratio);
    canvas.height = Math.round(this.height * this.ratio);
    this.#paint();
  }

  redraw() {
    this.#frame ||= requestAnimationFrame(() => this.#paint());
  }

  #paint() {
    cancelAnimationFrame(this.#frame);
    this.#frame = 0;
    this.top = this.element.scrollTop;
    this.#painter.paint();
  }

  /** @param {number} y Counted in rows, with 0 the middle of the first. */
  yOf(y) {
    return HEADER + (y + 0.5) * this.rowHeight - this.top;
  }

  /** @param {Item} item */
  boxOf({ at, y, half }) {
    const x = this.axis.x(at[0]);
    const width = Math.max(1.5, this.axis.x(at[1]) - x);
    return { x, width, top: this.yOf(y - half), height: 2 * half * this.rowHeight };
  }

  /**
   * Where a pointer is: `x` in pixels from the left edge of time, and `y` in rows.
   * @param {MouseEvent} event
   */
  locate(event) {
    const box = this.canvas.getBoundingClientRect();
    const [x, down] = [event.clientX - box.left - this.gutter, event.clientY - box.top - HEADER];
    return { x, y: (down + this.top) / this.rowHeight - 0.5, isInside: down >= 0 };
  }

  /** @param {MouseEvent} event */
  itemAt(event) {
    const { x, y, isInside } = this.locate(event);
    const row = Math.round(y);
    const near = isInside && x >= 0 ? this.rows.slice(Math.max(0, row - 3), row + 4) : [];
    const level = near.flatMap(({ items }) => items.filter((i) => Math.abs(i.y - y) <= i.half));
    /** @param {number} slack */
    const within = (slack) =>
      level.findLast((item) => {
        const box = this.boxOf(item);
        return box.x - slack <= x && x <= box.x + box.width + slack;
      });
    return within(0) ?? within(3);
  }

  /** @param {Bar} bar */
  itemOf(bar) {
    return this.litItems.find((item) => item.job === bar);
  }

  /**
   * @param {string | null} order
   * @param {Bar | null} bar
   */
  light(order, bar = null) {
    this.lit = order;
    this.selected = bar;
    this.#findLit();
    this.redraw();
    this.dispatchEvent(new Event("lit"));
  }

  #findLit() {
    const own = this.rows.flatMap((row) => row.items.filter(({ job }) => job.order === this.lit));
    this.litItems = own.filter(({ job }) => isBar(job)).sort((a, b) => a.at[0] - b.at[0]);
    this.litDue = this.chart.due.find(([order]) => order === this.lit)?.[1] ?? null;
  }

  /** @param {number} pixels */
  pan(pixels) {
    const { axis, chart } = this;
    const room = (0.9 * this.width) / axis.scale;
    const last = axis.place(Math.max(chart.range[1], this.litDue ?? -Infinity));
    const first = axis.place(Math.min(chart.range[0], this.litDue ?? Infinity));
    axis.left = Math.min(last, Math.max(first - room, axis.left + pixels / axis.scale));
    this.redraw();
  }

  /**
   * @param {number} factor Above 1 to come closer.
   * @param {number} x What is here stays here.
   */
  zoom(factor, x = this.width / 2) {
    const { axis, chart } = this;
    const whole = Math.max(1e-3, chart.range[1] - chart.range[0]);
    const closest = this.width / (chart.dated ? HOUR / 2 : whole / 5000);
    const farthest = Math.min(axis.scale, this.width / whole / 3);
    const scale = Math.max(farthest, Math.min(closest, axis.scale * factor));
    axis.left += x / axis.scale - x / scale;
    axis.scale = scale;
    this.pan(0);
  }

  /** @param {Span} span */
  fit([start, end]) {
    const { axis } = this;
    const length = axis.place(end) - axis.place(start) || (this.chart.dated ? HOUR : 1);
    axis.scale = (0.96 * this.width) / length;
    axis.left = axis.place(start) - (0.02 * this.width) / axis.scale;
    this.redraw();
  }

  /** @param {Item} item */
  reveal(item) {
    const { x, width, top, height } = this.boxOf(item);
    if (x + width < 10 || x > this.width - 30) this.pan(x - this.width / 3);
    if (top < HEADER || top + height > this.height) {
      this.element.scrollTop += top - this.height / 3;
      this.top = this.element.scrollTop;
    }
  }

  /**
   * Lights an order, with all of its way and its due time in view.
   * @param {string} order
   */
  find(order) {
    this.light(order);
    const [first] = this.litItems;
    if (!first) return;
    const times = [...this.litItems.flatMap(({ at }) => at), this.litDue ?? first.at[0]];
    const [start, end] = [
      times.reduce((a, b) => Math.min(a, b)),
      times.reduce((a, b) => Math.max(a, b)),
    ];
    const [left, right] = [this.axis.x(start), this.axis.x(end)];
    if (left < 0 || right > this.width || right - left < this.width / 12) {
      this.fit([start, end]);
      this.zoom(0.85);
    }
    this.reveal(first);
  }
}
