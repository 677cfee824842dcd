// Drawing one frame. Only what is in view is drawn, and a bar's details only if they can be seen.

import { BLUE, BOOKED, GREY, INK, line, MARKS, RED } from "./marks.js";
import { HALF, isBar, isSameJob } from "./rows.js";

/** @import { Gantt } from "./gantt.js" */
/** @import { Mark, Pen } from "./marks.js" */
/** @import { Bar, Item, Row, Span } from "./types.js" */

export const HEADER = 40;
export const FONT = "system-ui, sans-serif";
const FAINT = 0.22;
const DETAIL_WIDTH = 4;

/**
 * Edges between pixels are blurred, and several times slower to draw.
 * @type {(x: number, y: number, width: number, height: number) => [number, number, number, number]}
 */
function onPixels(x, y, width, height) {
  const [left, top] = [Math.round(x), Math.round(y)];
  const across = Math.max(Math.round(x + width) - left, Math.sign(width));
  return [left, top, across, Math.max(1, Math.round(y + height) - top)];
}

export class Painter {
  /** @type {Map<string, number>} */
  #widths = new Map();

  /**
   * @param {Gantt} gantt
   * @param {Pen} pen
   */
  constructor(gantt, pen) {
    this.gantt = gantt;
    this.pen = pen;
  }

  paint() {
    const { gantt, pen } = this;
    const first = Math.max(0, Math.floor(gantt.top / gantt.rowHeight) - 1);
    const last = Math.ceil((gantt.top + gantt.height) / gantt.rowHeight) + 1;
    const shown = [...gantt.rows.entries()].slice(first, last);
    pen.setTransform(gantt.ratio, 0, 0, gantt.ratio, gantt.gutter * gantt.ratio, 0);
    pen.textBaseline = "middle";
    this.#box("white", 0, 0, gantt.width, gantt.height);
    this.#grid(shown);
    for (const [y, row] of shown) this.#row(row, y);
    this.#litPath();
    this.#drag(shown);
    this.#header();
    this.#names(shown);
  }

  /** @type {(colour: string, x: number, y: number, width: number, height: number) => void} */
  #box = (colour, x, y, width, height) => {
    this.pen.fillStyle = colour;
    this.pen.fillRect(...onPixels(x, y, width, height));
  };

  /** @type {(mark: Mark, at: Span, y: number, half: number) => void} */
  #mark = (mark, at, y, half) => {
    const { gantt } = this;
    const [left, right] = [gantt.axis.x(at[0]), gantt.axis.x(at[1])];
    if (right < 0 || left > gantt.width) return;
    // A canvas is slow with a pattern on a shape that reaches far beyond it.
    const x = Math.max(left, -10);
    const width = Math.min(right, gantt.width + 10) - x;
    mark(this.pen, ...onPixels(x, gantt.yOf(y - half), width, 2 * half * gantt.rowHeight));
  };

  /**
   * Writes the first of the texts that fits, in the middle of the room.
   * @type {(texts: string[], left: number, right: number, y: number) => void}
   */
  #label = (texts, left, right, y) => {
    const [from, to] = [Math.max(0, left), Math.min(this.gantt.width, right)];
    const text = texts.find((one) => this.#width(one) + 4 <= to - from);
    if (text) this.pen.fillText(text, (from + to - this.#width(text)) / 2, y);
  };

  /** @param {string} text */
  #width(text) {
    const key = this.#font + text;
    const width = this.#widths.get(key) ?? this.pen.measureText(text).width;
    this.#widths.set(key, width);
    return width;
  }

  #font = "";

  /** @type {(font: string, colour: string) => void} */
  #write = (font, colour) => {
    this.#font = font;
    this.pen.font = `${font} ${FONT}`;
    this.pen.fillStyle = colour;
  };

  /** @param {[number, Row][]} shown */
  #grid(shown) {
    const { axis, width, height, chart } = this.gantt;
    for (const { x } of axis.ticks(width, chart.dated)) this.#box("#f0f2f4", x, 0, 1, height);
    for (const { left } of chart.dated ? axis.days(width) : []) {
      this.#box("#d9dee3", left, 0, 1, height);
    }
    for (const [y, row] of shown) {
      if (row.name) this.#box("#eceff1", 0, this.gantt.yOf(y - 0.5), width, 1);
    }
  }

  /** @type {(row: Row, y: number) => void} */
  #row = (row, y) => {
    const { gantt, pen } = this;
    const [since, until] = [gantt.axis.time(-40), gantt.axis.time(gantt.width + 40)];
    const items = row.items.filter(({ at }) => at[0] < until && at[1] > since);
    const detailed = [];
    let [reached, lane] = [-Infinity, NaN];
    for (const item of items) {
      const box = gantt.boxOf(item);
      const isMarked = isBar(item.job) && (item.job.pinned || item.job.order === gantt.lit);
      // Of bars that fall on one pixel, one is enough.
      if (box.x + box.width < reached + 1.5 && item.y === lane && !isMarked && box.width < 2)
        continue;
      [reached, lane] = [box.x + box.width, item.y];
      this.#item(item, box);
      if (box.width >= DETAIL_WIDTH || isMarked) detailed.push(item);
    }
    pen.globalAlpha = 1;
    for (const span of row.closed) this.#mark(MARKS.closed, span, y, 0.5);
    for (const span of row.downtime) this.#mark(MARKS.downtime, span, y, 0.5);
    for (const [middle, span, half] of gantt.view === "machine" ? gantt.chart.loads : []) {
      if (Math.round(middle) === y) this.#mark(MARKS["shared load"], span, middle, half);
    }
    this.#write("11px", "#111");
    for (const item of detailed) if (isBar(item.job)) this.#caption(item, item.job, row);
    for (const item of detailed) if (isBar(item.job)) this.#badges(item, item.job);
    pen.globalAlpha = 1;
    if (row.due !== undefined) this.#mark(MARKS.due, [row.due, row.due], y, HALF);
  };

  /** @param {Item} item */
  #fade({ job }) {
    const { lit, ghost } = this.gantt;
    this.pen.globalAlpha = lit === null || job.order === lit || ghost ? 1 : FAINT;
  }

  /**
   * @param {Item} item
   * @param {ReturnType<Gantt["boxOf"]>} box
   */
  #item(item, { x, top, width, height }) {
    const { gantt, pen } = this;
    const { job, at, y, half } = item;
    const bar = isBar(job) ? job : null;
    const colour = bar?.started ? BOOKED : gantt.chart.colours[item.colour];
    this.#fade(item);
    this.#box(colour, x, top, width > 3 ? width - 1 : width, height);
    if (bar?.late && !bar.started) this.#mark(MARKS["late order"], at, y, half);
    if (bar?.critical) this.#mark(MARKS["critical path"], at, y, half);
    if (width < DETAIL_WIDTH) return;
    if (!bar) return MARKS["shared load"](pen, x, top, width, height);
    if (bar.started) this.#mark(MARKS.begun, at, y, half);
    if (gantt.view === "person") return;
    if (bar.setup) this.#mark(MARKS.setup, bar.setup, y, half);
    if (bar.wait) this.#mark(MARKS.wait, bar.wait, y, half);
    if (bar.blocked) this.#mark(MARKS.blocked, bar.blocked, y, half);
    if (bar.changeover && gantt.view === "machine") {
      this.#mark(MARKS.changeover, bar.changeover, y, half);
    }
  }

  /**
   * On the longest stretch that is open and in view.
   * @type {(item: Item, bar: Bar, row: Row) => void}
   */
  #caption = (item, bar, row) => {
    const { axis, view } = this.gantt;
    const { x, width, height } = this.gantt.boxOf(item);
    if (width < 22 || height < 11) return;
    const pauses = row.closed.filter(([start, end]) => end > item.at[0] && start < item.at[1]);
    const edges = [x, ...pauses.flat().map((time) => axis.x(time)), x + width];
    const room = edges.map((edge) => Math.min(this.gantt.width, Math.max(0, edge)));
    let best = 0;
    for (let n = 2; n < room.length; n += 2) {
      if (room[n + 1] - room[n] > room[best + 1] - room[best]) best = n;
    }
    const name = view === "order" ? bar.machine : bar.order;
    // Order names tend to differ only at their ends.
    const texts = [`${name} · ${bar.step}`, name, name.split(/[-_/ ]/).at(-1) ?? name];
    if (view === "order") texts[2] = bar.step;
    this.#fade(item);
    this.#label(texts, room[best], room[best + 1], this.gantt.yOf(item.y) + 1);
  };

  /** @type {(item: Item, bar: Bar) => void} */
  #badges = (item, bar) => {
    const { at, y, half } = item;
    if (!(bar.pinned || bar.was || bar.reliefs)) return;
    this.#fade(item);
    if (bar.pinned && !bar.started) this.#mark(MARKS.pinned, at, y, half);
    if (this.gantt.boxOf(item).width < DETAIL_WIDTH) return;
    if (bar.was) this.#mark(MARKS.moved, at, y, half);
    for (const [time] of this.gantt.view === "person" ? [] : (bar.reliefs ?? [])) {
      this.#mark(MARKS["hand-over"], [time, time], y, half);
    }
  };

  /** The lit order's jobs are framed, and joined lot by lot. */
  #litPath() {
    const { gantt, pen } = this;
    /** @type {Map<number, number[]>} */
    const ends = new Map();
    for (const item of gantt.litItems) {
      const { x, top, width, height } = gantt.boxOf(item);
      const [from, middle] = [ends.get(item.job.lot), top + height / 2];
      pen.lineWidth = 1.2;
      if (from) line(pen, INK, ...from, x, middle);
      ends.set(item.job.lot, [x + width, middle]);
      const isSelected = gantt.selected && isSameJob(item.job, gantt.selected);
      pen.lineWidth = isSelected ? 3 : 1.2;
      pen.strokeStyle = isSelected ? BLUE : INK;
      pen.strokeRect(x, top, width, height);
    }
    pen.lineWidth = 1;
  }

  /** @param {[number, Row][]} shown */
  #drag(shown) {
    const { gantt, pen } = this;
    if (!gantt.ghost) return;
    const { item, text, isBarred } = gantt.ghost;
    for (const [y, row] of shown) {
      if (!isBarred(row)) continue;
      this.#box("#f3f4f6dd", 0, gantt.yOf(y - 0.5), gantt.width, gantt.rowHeight + 0.5);
    }
    const { x, top, width, height } = gantt.boxOf(item);
    this.#box(gantt.chart.colours[item.colour], x, top, width, height);
    pen.lineWidth = 2;
    pen.strokeStyle = BLUE;
    pen.strokeRect(x, top, width, height);
    pen.lineWidth = 1;
    this.#flag(text, INK, x, top > HEADER + 22 ? top - 20 : top + height + 3);
  }

  /** @type {(text: string, colour: string, x: number, y: number) => void} */
  #flag = (text, colour, x, y) => {
    this.#write("600 11px", colour);
    const width = this.#width(text) + 10;
    const left = Math.max(0, Math.min(x, this.gantt.width - width));
    this.pen.fillRect(left, y, width, 17);
    this.pen.fillStyle = "white";
    this.pen.fillText(text, left + 5, y + 9);
  };

  #header() {
    const { axis, width, height, chart, litDue } = this.gantt;
    this.#box("#f6f7f9", 0, 0, width, HEADER);
    this.#box("#c9d0d6", 0, HEADER - 1, width, 1);
    for (const { left, right, labels } of chart.dated ? axis.days(width) : []) {
      this.#box("#c9d0d6", left, 0, 1, HEADER / 2);
      this.#write("600 12px", INK);
      this.#label(labels, left, right, 11);
    }
    this.#write("11px", "#55616c");
    for (const { x, label } of axis.ticks(width, chart.dated)) {
      this.pen.fillText(label, x + 3, 30);
      this.pen.fillRect(x, HEADER - 8, 1, 7);
    }
    this.pen.setLineDash([2, 3]);
    for (const x of axis.folds.map((fold) => axis.x(fold.start))) {
      if (x > 0 && x < width) line(this.pen, GREY, x + 2.5, HEADER, x + 2.5, height);
    }
    this.#instant("Due", RED, litDue, [6, 3]);
    this.#instant(this.gantt.nowName, BLUE, chart.now, []);
  }

  /** @type {(name: string, colour: string, time: number | null, dashes: number[]) => void} */
  #instant = (name, colour, time, dashes) => {
    const x = time === null ? -1 : this.gantt.axis.x(time);
    this.pen.setLineDash(dashes);
    if (x < 0 || x > this.gantt.width) return;
    this.pen.lineWidth = 2;
    line(this.pen, colour, x, HEADER - 2, x, this.gantt.height);
    this.pen.lineWidth = 1;
    this.#flag(name, colour, x - 1, HEADER - 18);
  };

  /** @param {[number, Row][]} shown */
  #names(shown) {
    const { gantt, pen } = this;
    this.#box("#f6f7f9", -gantt.gutter, 0, gantt.gutter, gantt.height);
    for (const [y, row] of shown) {
      const isBarred = gantt.ghost?.isBarred(row);
      this.#write(row.order === gantt.lit ? "700 12px" : "12px", isBarred ? "#a9b1b8" : INK);
      let name = row.name;
      while (name.length > 2 && this.#width(name) > gantt.gutter - 14) {
        name = `${name.slice(0, Math.min(60, name.length - 2))}…`;
      }
      pen.fillText(name, 8 - gantt.gutter, gantt.yOf(y) + 1);
      if (isBarred) pen.fillRect(8 - gantt.gutter, gantt.yOf(y), this.#width(name), 1);
    }
    this.#box("#f6f7f9", -gantt.gutter, 0, gantt.gutter, HEADER);
    this.#box("#c9d0d6", -1, 0, 1, gantt.height);
  }
}
