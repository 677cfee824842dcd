// The tabs beside the chart: orders, load, shortages and the history of plans.

import { byId, fill, h } from "../../reports/scripts/dom.js";
import { dayText } from "../../reports/scripts/gantt/time_axis.js";
import { edit } from "./edits.js";
import { orderPanel } from "./order_panel.js";
import { aside, bullets, button, orderLink, someOrders, table } from "./parts.js";
import { server } from "./server.js";
import {
  amount,
  capital,
  chartTime,
  counted,
  dueText,
  hoursOf,
  isDated,
  percent,
  span,
  when,
} from "./wording.js";

/** @import { Child } from "../../reports/scripts/dom.js" */
/** @import { Gantt } from "../../reports/scripts/gantt/gantt.js" */
/** @import { Header, Stamp } from "./types.js" */

const [MOST_ROWS, LATEST_FILES] = [300, 3];

/** @param {Gantt} gantt */
export function mountPanels(gantt) {
  /** @type {Record<string, () => Promise<Child[]>>} */
  const panels = {
    Orders: () => ordersOrOne(gantt),
    Load: load,
    Shortages: shortages,
    Plans: plans,
  };
  let [current, latest] = ["Orders", 0];

  const show = async (keepsPlace = true) => {
    const own = ++latest;
    const content = await panels[current]().catch((error) => [aside(capital(error.message))]);
    if (own !== latest) return;
    const panel = byId("panel");
    const focused = panel.contains(document.activeElement) && document.activeElement?.textContent;
    fill(panel, content);
    if (!keepsPlace) panel.scrollTop = 0;
    if (focused) {
      const buttons = [...panel.querySelectorAll("button")];
      (buttons.find((one) => one.textContent === focused) ?? buttons[0])?.focus({
        preventScroll: true,
      });
    }
    for (const tab of tabs) tab.ariaSelected = `${tab.textContent === current}`;
  };
  /** @param {string} name */
  const turnTo = (name) => {
    current = name;
    return show(false);
  };
  const tabs = Object.keys(panels).map((name) =>
    h("button", { role: "tab", onclick: () => turnTo(name) }, name),
  );
  fill(byId("tabs"), tabs);
  gantt.addEventListener("lit", () => (gantt.lit || current === "Orders") && turnTo("Orders"));
  server.addEventListener("board", () => show());
  server.addEventListener("risk", () => current === "Orders" && show());
  return show();
}

/** @type {(title: string, count: number, ...content: Child[]) => Child[]} */
const section = (title, count, ...content) =>
  count
    ? [
        h("h3", {}, `${title} · ${amount(count)}`),
        ...content,
        count > MOST_ROWS && aside(`The first ${MOST_ROWS} are shown.`),
      ]
    : [];

/** @type {(gantt: Gantt) => Promise<Child[]>} */
async function ordersOrOne(gantt) {
  const { board, risk } = server;
  const orders = new Map(board.orders.map((order) => [order.order, order]));
  const lit = orders.get(gantt.lit ?? "");
  if (lit) return orderPanel(gantt, lit);
  const chances = new Map(risk?.orders.map((one) => [one.order, one.on_time]));
  const risky = (risk?.at_risk ?? []).filter((name) => !board.late.includes(name));
  const flagged = new Set([...board.late, ...risky]);
  const others = [...orders.keys()].filter((name) => !flagged.has(name));
  /** @type {(names: string[], heading: string, cell: (name: string) => Child) => Child} */
  const listed = (names, heading, cell) =>
    table(
      ["order", "due", `>${heading}`],
      names.slice(0, MOST_ROWS).map((name) => {
        const order = orders.get(name);
        const weight =
          order &&
          order.weight !== 1 &&
          h("span", { className: "soft", title: "Its weight" }, ` ×${amount(order.weight)}`);
        return [[orderLink(name), weight], order && dueText(order), cell(name)];
      }),
    );
  /** @param {string} name */
  const lateBy = (name) => h("span", { className: "bad" }, span(orders.get(name)?.late_by ?? 0));
  const held = board.held
    .slice(0, MOST_ROWS)
    .map(({ order, why, by_status }) => [
      [order, h("small", {}, capital(why))],
      by_status && button("Take up", () => edit("resume", { order })),
    ]);
  const assume = button(board.assume_plan ? "Go by the bookings alone" : "Assume the plan", () =>
    server.post("carry-over", { assume_plan: !board.assume_plan }),
  );
  const mayAssume =
    board.assume_plan || board.doubts.some((text) => text.includes("Assume the plan"));
  return [
    ...section(
      "Pins that are not kept",
      board.missed_pins.length,
      bullets(board.missed_pins.map(capital)),
    ),
    ...section("Warnings", board.doubts.length, bullets(board.doubts.map(capital))),
    mayAssume && assume,
    !board.late.length && h("p", { className: "verdict" }, "✓ No order is late as planned."),
    ...section("▲ Late", board.late.length, listed(board.late, "late by", lateBy)),
    ...section(
      "At risk",
      risky.length,
      listed(risky, "on time in", (name) => `${percent(chances.get(name) ?? 0)} of runs`),
    ),
    !risk && aside("Simulating, to find the orders at risk…"),
    ...section("On hold", board.held.length, table(["", ">"], held)),
    ...section(
      "On time",
      others.length,
      listed(others, "done", (name) => when(orders.get(name)?.end ?? 0)),
    ),
  ];
}

async function load() {
  /** @type {{name: string, start: Stamp, available: number, planned: number, needed: number, overloaded: boolean}[]} */
  const all = (await server.get("load")).load;
  const starts = [...new Set(all.map(({ start }) => start))];
  /** @param {(typeof all)[0]} one */
  const cell = ({ available, planned, needed, overloaded }) => {
    const title = `${amount(hoursOf(needed))} needed, ${amount(hoursOf(planned))} planned, ${amount(hoursOf(available))} available`;
    const shares = available > 0 && [
      percent(needed / available),
      h("small", {}, percent(planned / available)),
    ];
    const td = h("td", { className: overloaded ? "over" : "", title }, overloaded && "▲", shares);
    td.style.setProperty("--share", `${needed / available || 0}`);
    return td;
  };
  const rows = [...Map.groupBy(all, ({ name }) => name)].map(([name, own]) =>
    h("tr", {}, h("td", {}, name), own.map(cell)),
  );
  const weeks = starts.map((start) =>
    h("th", {}, isDated() ? dayText(chartTime(start)).slice(4) : start),
  );
  return [
    h("h3", {}, "Load by week"),
    aside(
      "What the due dates ask for, out of the hours that there are. ▲ marks an overload. In small print is what the plan uses.",
    ),
    h(
      "table",
      { className: "heat" },
      h("thead", {}, h("tr", {}, h("th"), weeks)),
      h("tbody", {}, rows),
    ),
  ];
}

async function shortages() {
  /**
   * @type {{shortages: {item: string, quantity: number, unit: string, order_by: Stamp | null, orders: string[]}[],
   *   proposed: {order: string, part: string, quantity: number, start: Stamp}[]}}
   */
  const { shortages: short, proposed } = await server.get("materials");
  const bought = short
    .slice(0, MOST_ROWS)
    .map((one) => [
      [
        `${amount(one.quantity)} ${one.unit || "×"} ${one.item}`,
        h("small", {}, "for ", someOrders(one.orders)),
      ],
      one.order_by === null
        ? h("span", { className: "bad" }, "▲ no lead time")
        : when(one.order_by),
    ]);
  const made = proposed
    .slice(0, MOST_ROWS)
    .map((one) => [
      [`${amount(one.quantity)} × ${one.part}`, h("small", {}, orderLink(one.order))],
      when(one.start),
    ]);
  return [
    !short.length && !proposed.length && h("p", { className: "verdict" }, "✓ Nothing is short."),
    ...section("To buy", short.length, table(["item", ">order by"], bought)),
    ...section("To make", proposed.length, table(["part", ">start"], made)),
  ];
}

async function plans() {
  const { plan: open, edits } = server.board;
  /** @type {Header[]} */
  const all = (await server.get("plans")).plans
    .filter((/** @type {Header} */ one) => one.origin !== "revision")
    .reverse();
  const rows = all.slice(0, MOST_ROWS).map((one) => {
    const made = new Date(one.created).toLocaleString("en-GB", {
      dateStyle: "medium",
      timeStyle: "short",
    });
    const name = `Plan ${one.plan}`;
    return [
      [
        one.plan === open.plan
          ? `${name}, open`
          : button(name, () => server.post("open", { plan: one.plan }), "link"),
        h(
          "small",
          {},
          one.name !== open.name && `${one.name}, `,
          made,
          one.parent !== null && `, from ${one.parent}`,
        ),
      ],
      h("span", { className: `tag ${one.status}` }, one.status),
      one.late_orders,
    ];
  });
  /** @type {{number: number, file: string, new: number, withdrawn: string | null}[]} */
  const files = (await server.get("journal")).files;
  const booked = files
    .filter((file) => !file.withdrawn)
    .slice(-LATEST_FILES)
    .map(({ number, file, new: count }) => [
      [file, h("small", {}, counted(count, "row"))],
      button("Withdraw", () => server.post("withdraw", { number })),
    ]);
  const history = table(["plan", ">", ">late"], rows);
  history.tBodies[0].rows[all.findIndex((one) => one.plan === open.plan)]?.classList.add("chosen");
  return [
    ...section(
      "Unsaved edits",
      edits.length,
      h(
        "ol",
        {},
        edits.map((words) => h("li", {}, words)),
      ),
    ),
    ...section("Last booked", booked.length, table(["", ">"], booked)),
    ...section("Stored plans", all.length, history),
  ];
}
