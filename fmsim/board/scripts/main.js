// The board's page: it puts the parts together, and gives each button and key its work.

import { byId } from "../../reports/scripts/dom.js";
import { mount, opening } from "../../reports/scripts/gantt/frame.js";
import { Gantt } from "../../reports/scripts/gantt/gantt.js";
import { dragging } from "./dragging.js";
import { askForDowntime, askForOvertime, askToMove } from "./edits.js";
import { chooseFiles, showBeginning, toggleBeginning, watchDrops } from "./files.js";
import { attempt, watchWork } from "./messages.js";
import { mountPanels } from "./panels.js";
import { askForQuote } from "./questions.js";
import { review } from "./review.js";
import { server } from "./server.js";
import { showFigures, showMeanwhile, showStanding } from "./strip.js";

/** @type {Gantt | undefined} */
let gantt;
/** Another shop is shown from its own beginning. */
let shown = "";
/** @type {Map<string, number>} An order keeps its colour while others come and go. */
const colours = new Map();

function firstChart() {
  const chart = new Gantt(server.board.chart, {
    isFolded: true,
    nowName: "Now",
  });
  mount(byId("gantt"), chart, dragging(chart));
  mountPanels(chart);
  const move = () => chart.selected && !chart.selected.started && askToMove(chart.selected);
  chart.canvas.addEventListener("dblclick", move);
  chart.element.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    move();
  });
  addEventListener("order", (event) =>
    chart.find(/** @type {CustomEvent<string>} */ (event).detail),
  );
  chart.element.focus({ preventScroll: true });
  return chart;
}

function showBoard() {
  const { plan, chart, checked } = server.board;
  if (!plan) return showBeginning(checked);
  for (const bar of chart.bars) {
    if (!colours.has(bar.order)) colours.set(bar.order, colours.size % chart.colours.length);
    bar.colour = colours.get(bar.order) ?? 0;
  }
  toggleBeginning(false);
  showStanding();
  if (gantt) gantt.show({ chart });
  else gantt = firstChart();
  if (gantt.lit && !chart.bars.some((bar) => bar.order === gantt?.lit)) gantt.light(null);
  if (shown !== plan.name) gantt.fit(opening(gantt, chart.now ?? undefined));
  shown = plan.name;
  return undefined;
}

function printLists() {
  if (server.board.edits.length)
    throw new Error("save or release the edits first, so that the lists have a plan's number");
  const page = open("/api/lists");
  page?.addEventListener("load", () => page.print());
}

/** @type {Record<string, () => unknown>} */
const TOOLS = {
  undo: () => server.post("undo"),
  redo: () => server.post("redo"),
  down: () => askForDowntime(gantt?.selected?.machine),
  overtime: () => askForOvertime(gantt?.selected?.machine),
  quote: askForQuote,
  "add-files": chooseFiles,
  lists: printLists,
  improve: () => server.post("improve"),
  review,
};

for (const [id, action] of Object.entries(TOOLS)) byId(id).onclick = () => attempt(action);
addEventListener("keydown", (event) => {
  const isTyping = event.target instanceof Element && event.target.closest("input, dialog");
  const key = (event.ctrlKey || event.metaKey) && !isTyping && event.key.toLowerCase();
  if (key !== "z" && key !== "y") return;
  event.preventDefault();
  byId(key === "y" || event.shiftKey ? "redo" : "undo").click();
});
server.addEventListener("board", showBoard);
server.addEventListener("risk", showFigures);
server.addEventListener("pulse", showMeanwhile);
watchWork();
watchDrops();
await attempt(() => server.refresh());
requestAnimationFrame(() => {
  document.body.dataset.ready = "yes";
});
