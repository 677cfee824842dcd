// The pointer and the keys on the chart: panning, zooming, picking a job and reading its details.

import { fill, h } from "../dom.js";
import { isBar } from "./rows.js";
import { timeText } from "./time_axis.js";

/** @import { Gantt } from "./gantt.js" */
/** @import { Bar, Item, Trip } from "./types.js" */

/** @typedef {{move: (event: PointerEvent) => void, end: (isDropped: boolean) => void}} Drag */
/** @typedef {(item: Item, event: PointerEvent) => Drag | null} Grab */

const CLICK_SLACK = 4;
const BEGUN = {
  reported: "begun, as booked",
  inferred: "begun, going by other bookings",
  assumed: "taken to have begun as planned",
};

/** @type {(job: Bar | Trip, dated: boolean) => string[]} */
export function describe(job, dated) {
  /** @param {number} time */
  const when = (time) => timeText(time, dated);
  const [lot, times] = [`${job.order} lot ${job.lot}`, job.at.map(when).join(" to ")];
  if (!isBar(job)) return [`${lot} on vehicle ${job.vehicle}`, `${job.from} to ${job.to}`, times];
  const lines = [
    `${lot}, step ${job.step} on ${job.machine}`,
    job.part && `${job.pieces ?? 0} × ${job.part}`,
    times,
    job.who && `with ${job.who}`,
    ...(job.reliefs ?? []).map(([time, names]) => `${names} from ${when(time)}`),
    job.changeover && `changeover from ${when(job.changeover[0])}`,
    job.setup && `setup until ${when(job.setup[1])}`,
    job.wait && `then waits until ${when(job.wait[1])}`,
    job.blocked && `blocks the machine until ${when(job.blocked[1])}`,
    job.was && `moved from ${job.was}`,
    job.late && "its order is late",
    job.critical && "on the critical path",
    job.started ? BEGUN[job.started] : job.pinned && "pinned",
  ];
  return lines.filter((text) => typeof text === "string");
}

/**
 * @param {Gantt} gantt
 * @param {Grab} grab Takes over a drag that begins on a job. Any other pans the chart.
 * @returns {HTMLElement[]} What has to be on the page with the chart.
 */
export function steer(gantt, grab = () => null) {
  const tip = h("div", { className: "gantt-tip", hidden: true, role: "tooltip" });
  const spoken = h("div", { className: "unseen", role: "status" });
  steerByPointer(gantt, grab, tip);
  steerByKeys(gantt);
  gantt.addEventListener("lit", () => {
    fill(spoken, gantt.selected && describe(gantt.selected, gantt.chart.dated).join(". "));
  });
  gantt.canvas.addEventListener(
    "wheel",
    (event) => {
      tip.hidden = true;
      const sideways = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
      if (event.ctrlKey) gantt.zoom(Math.exp(-event.deltaY / 400), gantt.locate(event).x);
      else if (event.shiftKey || Math.abs(sideways) > Math.abs(event.deltaY)) gantt.pan(sideways);
      else return;
      event.preventDefault();
    },
    { passive: false },
  );
  return [tip, spoken];
}

/** @type {(gantt: Gantt, grab: Grab, tip: HTMLElement) => void} */
function steerByPointer(gantt, grab, tip) {
  const { canvas, element } = gantt;
  /** @type {{down: PointerEvent, item?: Item, drag?: Drag} | null} */
  let press = null;

  /** @type {(down: PointerEvent) => Drag} */
  const panning = (down) => {
    let last = down;
    /** @param {PointerEvent} event */
    const move = (event) => {
      gantt.pan(last.clientX - event.clientX);
      element.scrollTop += last.clientY - event.clientY;
      last = event;
    };
    return { move, end: () => {} };
  };
  const cancel = () => {
    press?.drag?.end(false);
    press = null;
  };

  canvas.addEventListener("pointerdown", (down) => {
    if (down.button) return;
    canvas.setPointerCapture(down.pointerId);
    press = { down, item: gantt.itemAt(down) };
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!press) return pointAt(gantt, event, tip);
    const { down, item } = press;
    if (Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > CLICK_SLACK) {
      tip.hidden = true;
      press.drag ??= (item && grab(item, down)) ?? panning(down);
    }
    press.drag?.move(event);
  });
  canvas.addEventListener("pointerup", (event) => {
    const [job, { x, y }] = [press?.item?.job, gantt.locate(event)];
    if (press?.drag) press.drag.end(true);
    else if (job) gantt.light(job.order, isBar(job) ? job : null);
    else if (press) gantt.light((x < 0 && gantt.rows[Math.round(y)]?.order) || null);
    press = null;
  });
  canvas.addEventListener("pointercancel", cancel);
  canvas.addEventListener("pointerleave", () => {
    tip.hidden = true;
  });
  element.addEventListener("keydown", (event) => {
    tip.hidden = true;
    if (event.key !== "Escape") return;
    if (press) cancel();
    else gantt.light(null);
  });
}

/** @type {(gantt: Gantt, event: PointerEvent, tip: HTMLElement) => void} */
function pointAt(gantt, event, tip) {
  const item = gantt.itemAt(event);
  gantt.canvas.style.cursor = item ? "pointer" : "";
  tip.hidden = !item;
  if (!item) return;
  fill(
    tip,
    describe(item.job, gantt.chart.dated).map((text) => h("div", {}, text)),
  );
  const fitsBelow = event.clientY + tip.offsetHeight + 30 < innerHeight;
  tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 8)}px`;
  tip.style.top = `${event.clientY + (fitsBelow ? 18 : -tip.offsetHeight - 12)}px`;
}

/** @param {Gantt} gantt */
function steerByKeys(gantt) {
  /** @type {Item | undefined} A job may be in several people's rows. */
  let last;

  /** @type {(across: number, down: number) => void} */
  const go = (across, down) => {
    const isKnown = last && last.job === gantt.selected && gantt.litItems.includes(last);
    const from = isKnown ? last : gantt.selected && gantt.itemOf(gantt.selected);
    const to = from ? neighbour(gantt, from, across, down) : firstInView(gantt);
    if (!to || !isBar(to.job)) return;
    last = to;
    gantt.light(to.job.order, to.job);
    gantt.reveal(to);
  };
  /** @type {Record<string, (isShifted: boolean) => void>} */
  const keys = {
    ArrowLeft: (isShifted) => (isShifted ? gantt.pan(-gantt.width / 4) : go(-1, 0)),
    ArrowRight: (isShifted) => (isShifted ? gantt.pan(gantt.width / 4) : go(1, 0)),
    ArrowUp: () => go(0, -1),
    ArrowDown: () => go(0, 1),
    "+": () => gantt.zoom(1.5),
    "=": () => gantt.zoom(1.5),
    "-": () => gantt.zoom(1 / 1.5),
  };
  gantt.element.addEventListener("keydown", (event) => {
    if (!Object.hasOwn(keys, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key](event.shiftKey);
  });
}

/** @param {Gantt} gantt */
function firstInView(gantt) {
  const rows = gantt.rows.slice(Math.ceil(gantt.top / gantt.rowHeight));
  const left = gantt.axis.time(0);
  return gantt.litItems[0] ?? rows.flatMap((row) => row.items).find(({ at }) => at[1] > left);
}

/** @type {(gantt: Gantt, from: Item, across: number, down: number) => Item | undefined} */
function neighbour(gantt, from, across, down) {
  /** @param {number} y */
  const bars = (y) => gantt.rows[y].items.filter(({ job }) => isBar(job));
  const own = Math.round(from.y);
  if (across) return bars(own)[bars(own).indexOf(from) + across];
  /** @param {Item} item */
  const gap = ({ at }) => Math.max(0, at[0] - from.at[0], from.at[0] - at[1]);
  for (let y = own + down; y >= 0 && y < gantt.rows.length; y += down) {
    if (bars(y).length) return bars(y).reduce((best, one) => (gap(one) < gap(best) ? one : best));
  }
  return undefined;
}
