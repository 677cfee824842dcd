// The time axis, from which closed hours can be folded away, and how its times are written.

/** @import { Span } from "./types.js" */

export const HOUR = 3600000;
export const DAY = 24 * HOUR;
// The count of days begins on a Thursday.
const FIRST_MONDAY = 4 * DAY;
const HOUR_STEPS = [1 / 12, 0.25, 0.5, 1, 2, 3, 6, 12].map((hours) => hours * HOUR);
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

/** @param {number} time */
export const isoTime = (time) => new Date(time).toISOString().slice(0, 16);

/**
 * Such as "Mon 1 Mar".
 * @param {number} time
 */
export function dayText(time) {
  const date = new Date(time);
  return `${WEEKDAYS[date.getUTCDay()]} ${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
}

/** @type {(time: number, dated: boolean) => string} */
export const timeText = (time, dated) =>
  dated ? `${dayText(time)} ${isoTime(time).slice(11)}` : `${Number(time.toFixed(3))}`;

/**
 * The least of 1, 2, 5, 10, 20, … that is at least so large.
 * @param {number} least
 */
export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return ([1, 2, 5].find((factor) => factor * power >= least) ?? 10) * power;
}

export class TimeAxis {
  /** A place is a time less all that is folded away before it. */
  left = 0;
  /** In pixels for each unit of time. */
  scale = 1;
  /** @type {{start: number, end: number, place: number, lost: number}[]} */
  folds = [];

  /** @param {Span[]} spans */
  foldAway(spans) {
    let lost = 0;
    this.folds = spans.map(([start, end]) => {
      const place = start - lost;
      lost += end - start;
      return { start, end, place, lost };
    });
  }

  /** @type {(key: "start" | "place", limit: number) => TimeAxis["folds"][0] | undefined} */
  #lastFold = (key, limit) => {
    let [low, high] = [0, this.folds.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.folds[middle][key] <= limit) low = middle + 1;
      else high = middle;
    }
    return this.folds[low - 1];
  };

  /** @param {number} time */
  place(time) {
    const fold = this.#lastFold("start", time);
    return fold ? Math.max(time, fold.end) - fold.lost : time;
  }

  /** @param {number} time */
  x(time) {
    return (this.place(time) - this.left) * this.scale;
  }

  /** @param {number} x */
  time(x) {
    const place = this.left + x / this.scale;
    return place + (this.#lastFold("place", place)?.lost ?? 0);
  }

  /**
   * The days in view or, where those are too narrow, stretches of whole weeks.
   * @param {number} width
   * @returns {{left: number, right: number, labels: string[]}[]} The labels get shorter.
   */
  days(width) {
    const weeks = Math.ceil(70 / (7 * DAY * this.scale));
    const step = DAY * this.scale >= 22 ? DAY : 7 * DAY * weeks;
    const first = FIRST_MONDAY + Math.floor((this.time(0) - FIRST_MONDAY) / step) * step;
    const found = [];
    for (let start = first, last = this.time(width); start < last; start += step) {
      const [weekday, day, month] = dayText(start).split(" ");
      const labels = [`${weekday} ${day} ${month}`, `${weekday} ${day}`, day];
      if (step > DAY) labels.splice(0, 3, `from ${labels[0]}`, `${day} ${month}`);
      found.push({ left: this.x(start), right: this.x(start + step), labels });
    }
    return found.filter(({ left, right }) => right > left);
  }

  /**
   * Times of day or, in an undated shop, round numbers.
   * @param {number} width
   * @param {boolean} dated
   */
  ticks(width, dated) {
    const step = dated
      ? HOUR_STEPS.find((size) => size * this.scale >= 46)
      : roundStep(70 / this.scale);
    /** @type {{x: number, label: string}[]} */
    const found = [];
    if (!step) return found;
    for (let n = Math.ceil(this.time(0) / step); n * step < this.time(width); n++) {
      const [x, fold] = [this.x(n * step), this.#lastFold("start", n * step)];
      const isHidden = (fold && n * step < fold.end) || x - (found.at(-1)?.x ?? -99) < 40;
      if (!isHidden) found.push({ x, label: timeText(n * step, dated).slice(dated ? -5 : 0) });
    }
    return found;
  }
}
