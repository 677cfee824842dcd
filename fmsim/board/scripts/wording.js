// The server's numbers and instants, in the planner's words.

import { dayText, isoTime, timeText } from "../../reports/scripts/gantt/time_axis.js";
import { server } from "./server.js";

/** @import { Order, Stamp } from "./types.js" */

/** @type {Record<string, number>} */
const MINUTES = { s: 1 / 60, min: 1, h: 60, d: 1440 };

export const isDated = () => server.board.chart.dated;

/** @param {number} number */
export const amount = (number) =>
  number.toLocaleString("en", { maximumFractionDigits: Math.abs(number) < 100 ? 2 : 0 });

/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) => `${amount(count)} ${noun}${count === 1 ? "" : "s"}`;

/** @param {string} text */
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/**
 * Rounding must not make a certainty of what happened in some runs only.
 * @param {number} share
 */
export const percent = (share) =>
  `${Math.round(100 * (share > 0 && share < 1 ? Math.min(0.99, Math.max(0.01, share)) : share))}%`;

/**
 * As the chart counts it. The offset is left out, since that is the shop's wall clock.
 * @param {Stamp} stamp
 */
export const chartTime = (stamp) =>
  typeof stamp === "number" ? stamp : Date.parse(`${stamp.slice(0, 16)}Z`);

/** @param {Stamp} stamp */
export const when = (stamp) => timeText(chartTime(stamp), typeof stamp === "string");

/**
 * As a field or a route takes it.
 * @param {number} time
 */
export const typed = (time) => (isDated() ? isoTime(time) : `${Number(time.toFixed(6))}`);

/** @param {Order} order */
export const dueText = ({ due, due_day }) =>
  due_day ? dayText(Date.parse(due_day)) : due === null ? "" : when(due);

/** @param {number} number A duration in the shop's unit. */
export const hoursOf = (number) =>
  isDated() ? (number * MINUTES[server.board.plan.time_unit]) / 60 : number;

/** @param {number} number A duration in the shop's unit. */
export function span(number) {
  if (!isDated()) return amount(number);
  const minutes = Math.max(Math.round(60 * hoursOf(number)), number > 0 ? 1 : 0);
  const hours = Math.floor(minutes / 60);
  if (minutes < 60) return `${minutes} min`;
  if (hours >= 100 || minutes % 60 === 0) return `${amount(Math.round(minutes / 60))} h`;
  return `${hours} h ${minutes % 60} min`;
}
