// The chart as `reports/chart_data.py` gives it. A time is in milliseconds on the shop's wall
// clock, so that the reader's own time zone changes nothing. In an undated shop it is a number.

/** @typedef {[number, number]} Span */

/**
 * @typedef {object} Bar One operation.
 * @property {string} order
 * @property {number} lot
 * @property {string} step
 * @property {string} machine
 * @property {Span} at
 * @property {number} colour
 * @property {number} y Its middle, counted in machine rows.
 * @property {number} [half] Half its height, where it shares its rows.
 * @property {string} [part]
 * @property {number} [pieces]
 * @property {string} [who]
 * @property {[string, number, number][]} [duties] Who has it, from when until when.
 * @property {[number, string][]} [reliefs]
 * @property {Span} [setup]
 * @property {Span} [changeover]
 * @property {Span} [wait]
 * @property {Span} [blocked]
 * @property {string} [was] Where the parent plan had it.
 * @property {"reported" | "inferred" | "assumed"} [started]
 * @property {boolean} [late]
 * @property {boolean} [critical]
 * @property {boolean} [pinned]
 */

/**
 * @typedef {object} Trip
 * @property {string} order
 * @property {number} lot
 * @property {string} step
 * @property {number} vehicle
 * @property {string} from
 * @property {string} to
 * @property {Span} at
 */

/** @typedef {{name: string, closed: Span[], downtime: Span[]}} Hours */

/**
 * @typedef {object} Chart
 * @property {boolean} dated
 * @property {Span} range
 * @property {number | null} now
 * @property {string[]} colours
 * @property {Hours[]} machines One for each row. A machine with many places has several.
 * @property {Hours[]} people
 * @property {number} vehicles
 * @property {[number, Span, number][]} loads An oven's shared ones: middle, times, half height.
 * @property {[string, number][]} due
 * @property {Bar[]} bars
 * @property {Trip[]} trips
 * @property {Span[]} shut When the whole shop is closed.
 */

/** @typedef {"machine" | "person" | "order"} View */

/**
 * @typedef {object} Item A bar or a trip, where one view draws it.
 * @property {Bar | Trip} job
 * @property {Span} at
 * @property {number} y
 * @property {number} half
 * @property {number} colour
 */

/** @typedef {Hours & {items: Item[], machine?: string, order?: string, due?: number}} Row */

export {};
