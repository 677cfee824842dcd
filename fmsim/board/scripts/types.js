// What the server says. docs/commands.md describes the parts that the commands give too.

/** @import { Chart } from "../../reports/scripts/gantt/types.js" */

/** @typedef {string | number} Stamp An instant: ISO 8601 or, in an undated shop, a number. */
/** @typedef {{late_orders: number, tardiness: number, end: Stamp}} Figures */

/**
 * @typedef {object} Header
 * @property {number} plan
 * @property {string} name
 * @property {"draft" | "released" | "superseded"} status
 * @property {string} origin
 * @property {number | null} parent
 * @property {string} created
 * @property {number} late_orders
 * @property {number} tardiness
 * @property {string} time_unit
 */

/**
 * @typedef {object} Order
 * @property {string} order
 * @property {string} part
 * @property {number} quantity
 * @property {number} weight
 * @property {Stamp} end
 * @property {Stamp | null} due
 * @property {string | null} due_day
 * @property {number} late_by
 * @property {boolean} proposed
 * @property {Record<string, string>} extra
 */

/**
 * @typedef {object} Checked
 * @property {boolean} valid
 * @property {string} [name]
 * @property {{file: string, sheet?: string, row?: number, column?: string, message: string}[]} errors
 * @property {string[]} warnings
 * @property {[string, string][]} [facts]
 * @property {{table: string, file: string, sheet?: string, rows: number, left_out: Record<string, number[]>,
 *   columns: {heading: string, column: string | null, unit: string | null}[]}[]} tables
 */

/**
 * @typedef {object} Board
 * @property {number} revision
 * @property {Header} plan It is null, and most of the rest absent, until there is a plan.
 * @property {Checked | null} checked
 * @property {Stamp} at
 * @property {string[]} edits
 * @property {string[]} undone
 * @property {boolean} assume_plan
 * @property {string[]} doubts
 * @property {string[]} missed_pins
 * @property {Figures} figures
 * @property {{what: string, before: Figures, became_late: string[], became_on_time: string[], later: string[]} | null} effect
 * @property {string[]} late The costliest first.
 * @property {Order[]} orders
 * @property {{order: string, part: string, why: string, by_status: boolean}[]} held
 * @property {string[]} parts
 * @property {[string, string, string[]][]} able A part, a step, and the machines that can do it.
 * @property {string[]} on_shifts
 * @property {Chart} chart
 * @property {string[]} [notes]
 */

/**
 * @typedef {object} Risk
 * @property {number} revision
 * @property {number} runs
 * @property {number} [late_orders]
 * @property {{order: string, on_time: number, promise: Stamp}[]} orders
 * @property {string[]} at_risk
 */

/** @typedef {{what: string, can_stop: boolean, spent: number | null, detail: string}} Work */

export {};
