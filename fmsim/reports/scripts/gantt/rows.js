// Which rows a view has, and where each bar stands in them.

/** @import { Bar, Chart, Item, Row, Span, Trip, View } from "./types.js" */

export const HALF = 0.38;

/** @type {(job: Bar | Trip) => job is Bar} */
export const isBar = (job) => "machine" in job;

/** @type {(one: Bar | Trip, other: Bar | Trip) => boolean} */
export const isSameJob = (one, other) =>
  one.order === other.order && one.lot === other.lot && one.step === other.step;

/** @type {(name: string) => Row} */
const emptyRow = (name) => ({ name, closed: [], downtime: [], items: [] });

/**
 * @param {Chart} chart
 * @param {View} view
 * @returns {Row[]} The items of each are in the order of their starts.
 */
export function layOut(chart, view) {
  const rows = { machine: machineRows, person: personRows, order: lotRows }[view](chart);
  for (const row of rows) row.items.sort((one, other) => one.at[0] - other.at[0]);
  if (view === "person") rows.forEach(shareHeight);
  return rows;
}

/** @type {(bar: Bar, y: number, at?: Span) => Item} */
const barItem = (bar, y, at = bar.at) => ({ job: bar, at, y, half: HALF, colour: bar.colour });

/** @type {(chart: Chart) => (trip: Trip, y: number) => Item} */
function tripItems(chart) {
  const colours = new Map(chart.bars.map((bar) => [bar.order, bar.colour]));
  return (job, y) => ({ job, at: job.at, y, half: 0.2, colour: colours.get(job.order) ?? 0 });
}

/** @type {(chart: Chart) => Row[]} */
function machineRows(chart) {
  /** @type {Row[]} */
  const rows = chart.machines.map((hours, number) => ({
    ...hours,
    name: hours.name === chart.machines[number - 1]?.name ? "" : hours.name,
    machine: hours.name,
    items: [],
  }));
  for (const bar of chart.bars) {
    rows[Math.round(bar.y)].items.push({ ...barItem(bar, bar.y), half: bar.half ?? HALF });
  }
  for (let number = 1; number <= chart.vehicles; number++) rows.push(emptyRow(`vehicle ${number}`));
  const tripItem = tripItems(chart);
  for (const trip of chart.trips) {
    const y = chart.machines.length + trip.vehicle - 1;
    rows[y]?.items.push(tripItem(trip, y));
  }
  return rows;
}

/** @type {(chart: Chart) => Row[]} */
function personRows(chart) {
  /** @type {Row[]} */
  const rows = chart.people.map((hours) => ({ ...hours, items: [] }));
  const rowOf = new Map(rows.map((row, y) => [row.name, y]));
  for (const bar of chart.bars) {
    for (const [name, start, end] of bar.duties ?? []) {
      const y = rowOf.get(name);
      if (y !== undefined) rows[y].items.push(barItem(bar, y, [start, end]));
    }
  }
  return rows;
}

/**
 * A team, or someone who tends several machines, has jobs side by side.
 * @param {Row} row
 */
function shareHeight(row) {
  /** @type {{busyUntil: number[], lanes: [Item, number][]}[]} Jobs that overlap each other. */
  const groups = [];
  for (const item of row.items) {
    const overlaps = groups.at(-1)?.busyUntil.some((end) => end > item.at[0]);
    if (!overlaps) groups.push({ busyUntil: [], lanes: [] });
    const { busyUntil, lanes } = groups[groups.length - 1];
    const free = busyUntil.findIndex((end) => end <= item.at[0]);
    const lane = free < 0 ? busyUntil.length : free;
    busyUntil[lane] = item.at[1];
    lanes.push([item, lane]);
  }
  for (const { busyUntil, lanes } of groups) {
    for (const [item, lane] of lanes) {
      item.half = HALF / busyUntil.length;
      item.y += (2 * lane + 1) * item.half - HALF;
    }
  }
}

/** @type {(chart: Chart) => Row[]} */
function lotRows(chart) {
  /** @type {Map<string, Map<number, Bar[]>>} */
  const orders = new Map();
  for (const bar of chart.bars) {
    const lots = orders.get(bar.order) ?? new Map();
    orders.set(bar.order, lots.set(bar.lot, [...(lots.get(bar.lot) ?? []), bar]));
  }
  const [due, rowOf] = [new Map(chart.due), new Map()];
  /** @type {Row[]} */
  const rows = [];
  for (const [order, lots] of orders) {
    for (const [lot, bars] of [...lots].sort(([one], [other]) => one - other)) {
      const name = lots.size > 1 ? `${order} / ${lot}` : order;
      const items = bars.map((bar) => barItem(bar, rows.length));
      rowOf.set(`${lot} ${order}`, rows.length);
      rows.push({ ...emptyRow(name), items, order, due: due.get(order) });
    }
  }
  const tripItem = tripItems(chart);
  for (const trip of chart.trips) {
    const y = rowOf.get(`${trip.lot} ${trip.order}`);
    rows[y]?.items.push(tripItem(trip, y));
  }
  return rows;
}
