// Dragging a job to another time or machine.

import { HALF, isBar } from "../../reports/scripts/gantt/rows.js";
import { HOUR, roundStep, timeText } from "../../reports/scripts/gantt/time_axis.js";
import { ableFor, edit, keyOfJob } from "./edits.js";
import { attempt, tell } from "./messages.js";
import { server } from "./server.js";
import { typed } from "./wording.js";

/** @import { Gantt } from "../../reports/scripts/gantt/gantt.js" */
/** @import { Grab } from "../../reports/scripts/gantt/steering.js" */
/** @import { Bar, Row } from "../../reports/scripts/gantt/types.js" */

// In pixels: how near to its own time a job keeps it, and how near to an edge the chart moves on.
const [STICKY, EDGE] = [8, 24];
const MINUTE_STEPS = [1, 5, 15, 30, 60].map((minutes) => (minutes * HOUR) / 60);

/**
 * A round time, not before now, at which the machine works.
 * @type {(gantt: Gantt, x: number, machine: string) => number}
 */
function startAt({ axis, chart }, x, machine) {
  const least = 3 / axis.scale;
  const step = chart.dated
    ? (MINUTE_STEPS.find((size) => size >= least) ?? HOUR)
    : roundStep(least);
  const now =
    Math.ceil((chart.now ?? 0) / (chart.dated ? HOUR / 60 : 1e-3)) *
    (chart.dated ? HOUR / 60 : 1e-3);
  const time = Math.max(now, Math.round(axis.time(x) / step) * step);
  const closed = chart.machines.find(({ name }) => name === machine)?.closed ?? [];
  return closed.find(([start, end]) => start <= time && time < end)?.[1] ?? time;
}

/** @type {(gantt: Gantt) => Grab} */
export const dragging = (gantt) => (item, down) => {
  const bar = item.job;
  if (!isBar(bar) || server.work) return null;
  if (bar.started) return { move: () => {}, end: () => tell("That job has begun, so it stays.") };
  const able = ableFor(bar);
  /** @param {Row} row */
  const isBarred = (row) => gantt.view === "machine" && !able.includes(row.machine ?? "");
  // The chart may pan meanwhile, so what is kept is where on its bar the job is held.
  const grip = gantt.locate(down).x - gantt.axis.x(bar.at[0]);
  /** @type {{machine: string, start: number | null, isRefused: boolean}} */
  let target = { machine: bar.machine, start: null, isRefused: false };

  /** @param {PointerEvent} event */
  const move = (event) => {
    followPointer(gantt, event);
    const { x, y } = gantt.locate(event);
    const number = gantt.view === "machine" ? Math.round(y) : Math.round(item.y);
    const line = Math.max(0, Math.min(gantt.rows.length - 1, number));
    const row = gantt.rows[line];
    const machine = gantt.view === "machine" ? (row.machine ?? row.name) : bar.machine;
    const isTimed = Math.abs(x - grip - gantt.axis.x(bar.at[0])) > STICKY;
    const start = isTimed ? startAt(gantt, x - grip, machine) : bar.at[0];
    const end = gantt.axis.time(
      gantt.axis.x(start) + gantt.axis.x(bar.at[1]) - gantt.axis.x(bar.at[0]),
    );
    target = { machine, start: isTimed ? start : null, isRefused: isBarred(row) };
    const where = isTimed ? `${machine}, ${timeText(start, gantt.chart.dated)}` : machine;
    const text = target.isRefused ? `✕ ${machine} cannot do this step` : where;
    gantt.ghost = { item: { ...item, at: [start, end], y: line, half: HALF }, text, isBarred };
    gantt.redraw();
  };

  /** @param {boolean} isDropped */
  const end = async (isDropped) => {
    if (isDropped && (target.start !== null || target.machine !== bar.machine)) {
      await attempt(
        () => drop(bar, target),
        `${bar.order}, step ${bar.step}, stays where it was: `,
      );
    }
    gantt.ghost = null;
    gantt.redraw();
  };
  gantt.light(bar.order, bar);
  return { move, end };
};

/** @type {(bar: Bar, to: {machine: string, start: number | null, isRefused: boolean}) => unknown} */
function drop(bar, { machine, start, isRefused }) {
  if (isRefused) throw new Error(`only ${ableFor(bar).join(", ")} can do it`);
  return edit("move", { ...keyOfJob(bar), machine, start: start === null ? null : typed(start) });
}

/** @type {(gantt: Gantt, event: PointerEvent) => void} */
function followPointer(gantt, event) {
  const [{ x, isInside }, box] = [gantt.locate(event), gantt.canvas.getBoundingClientRect()];
  if (x < 0 || x > gantt.width - EDGE) gantt.pan(Math.sign(x) * EDGE);
  if (!isInside) gantt.element.scrollTop -= EDGE / 2;
  else if (event.clientY > box.bottom - EDGE / 2) gantt.element.scrollTop += EDGE / 2;
}
