// Files that are dropped or chosen: a shop to begin with, or news for the plan that is open.

import { byId, fill, h } from "../../reports/scripts/dom.js";
import { choice, fields, openDialog } from "./dialogs.js";
import { edit } from "./edits.js";
import { attempt } from "./messages.js";
import { aside, bullets, button, pairs, table } from "./parts.js";
import { server } from "./server.js";
import { capital, counted } from "./wording.js";

/** @import { Checked } from "./types.js" */

// As in `board/routes.py`, which would refuse them only after they had been read.
const MOST_MEGABYTES = 50;
/** @type {Record<string, string>} */
const KINDS = {
  "Bookings from the floor": "bookings",
  "New or changed orders": "orders",
  "The stock, as counted now": "stock",
  "All deliveries that are on their way": "receipts",
  "A whole shop, to plan afresh": "shop",
};

/** @type {Map<string, File>} A file that is dropped again, once it is mended, replaces itself. */
const given = new Map();
const shopName = h("input", {
  placeholder: "as the files have it",
  onchange: () => attempt(check),
});
const start = h("input", { type: "datetime-local", onchange: () => attempt(check) });

/** @param {File[]} files */
function uploads(files) {
  if (files.reduce((sum, file) => sum + file.size, 0) > MOST_MEGABYTES * 2 ** 20) {
    throw new Error(`the files are over the limit of ${MOST_MEGABYTES} MB`);
  }
  /** @type {(file: File) => Promise<{name: string, data: string}>} */
  const read = (file) =>
    new Promise((resolve, reject) => {
      const reader = new FileReader();
      reader.onload = () =>
        resolve({ name: file.name, data: `${reader.result}`.split(",")[1] ?? "" });
      reader.onerror = () =>
        reject(
          new Error(
            `${file.name} cannot be read; if it is a folder, or has changed, drop its files again`,
          ),
        );
      reader.readAsDataURL(file);
    });
  return Promise.all(files.map(read));
}

export function chooseFiles() {
  const input = h("input", { type: "file", multiple: true });
  input.onchange = () => attempt(() => take([...(input.files ?? [])]));
  input.click();
}

export function watchDrops() {
  addEventListener("dragover", (event) => {
    event.preventDefault();
    document.body.classList.toggle("dropping", event.dataTransfer?.types.includes("Files"));
  });
  addEventListener(
    "dragleave",
    (event) => event.relatedTarget || document.body.classList.remove("dropping"),
  );
  addEventListener("drop", (event) => {
    event.preventDefault();
    document.body.classList.remove("dropping");
    const files = [...(event.dataTransfer?.files ?? [])];
    attempt(() => take(files));
  });
}

/** @param {File[]} files */
function take(files) {
  if (!files.length) return undefined;
  if (!byId("begin").hidden || files.length > 1) return takeShop(files);
  const kind = choice(
    Object.keys(KINDS),
    Object.keys(KINDS).find((key) => files[0].name.toLowerCase().includes(KINDS[key])),
  );
  const hint =
    "Bookings go into the shop's journal at once. Orders, stock and deliveries are edits, until you save them.";
  const assumed = server.board.chart.bars.filter((bar) => bar.started === "assumed").length;
  const caution = h(
    "p",
    { className: "banner" },
    `The board takes ${counted(assumed, "job")} as begun only because the plan says so. From the first booking on, work that is not booked counts as not begun. So the file should hold all work so far. The tab Plans can withdraw it again.`,
  );
  kind.onchange = () =>
    caution.toggleAttribute("hidden", !assumed || KINDS[kind.value] !== "bookings");
  kind.dispatchEvent(new Event("change"));
  const submit = async () => {
    const table = KINDS[kind.value];
    if (table === "shop") return takeShop(files);
    const [file] = await uploads(files);
    return table === "bookings" ? server.post("book", { file }) : edit("file", { table, file });
  };
  return openDialog(
    `Take in ${files[0].name}`,
    [fields(["It holds", kind]), aside(hint), caution],
    {
      verb: "Take it in",
      submit,
    },
  );
}

/** @param {File[]} files */
function takeShop(files) {
  for (const file of files) given.set(file.name, file);
  return check();
}

async function check() {
  if (!given.size) return showBeginning(null);
  const form = {
    files: await uploads([...given.values()]),
    name: shopName.value.trim(),
    start: start.value,
  };
  return showBeginning(await server.post("check", form));
}

/** @param {boolean} isShown */
export function toggleBeginning(isShown) {
  byId("begin").hidden = !isShown;
  byId("desk").hidden = byId("tools").hidden = isShown;
}

/** @param {Checked | null} checked */
export function showBeginning(checked) {
  const forget = () => {
    given.clear();
    showBeginning(null);
  };
  const plan = async () => {
    await server.post("plan");
    given.clear();
  };
  const names = [...given.keys()].join(", ");
  const target = h(
    "div",
    { className: "target" },
    h("p", { className: "verdict" }, "Drop a workbook here, or the shop's CSV files"),
    aside(
      names ||
        `A shop needs routings and orders, or one flat table. The limit is ${MOST_MEGABYTES} MB.`,
    ),
    button("Choose files", chooseFiles, checked ? "" : "first"),
    given.size > 0 && [" ", button("Start again", forget)],
  );
  fill(
    byId("begin"),
    server.board.plan && button("← Back to the plan", () => toggleBeginning(false), "link"),
    h("h2", {}, "Begin with your shop's files"),
    target,
    !checked &&
      aside(
        "No files yet? The command ",
        h("code", {}, "fmsim example machine-shop my-shop.xlsx"),
        " writes an example.",
      ),
    given.size > 0 &&
      fields(
        ["The shop's name", shopName],
        ["The plan's start, if not as the files have it", start],
      ),
    checked && account(checked, button("Plan it", plan, "first")),
  );
  toggleBeginning(true);
}

/** @type {(checked: Checked, go: HTMLElement) => HTMLElement} */
function account({ valid, name, errors, warnings, facts, tables }, go) {
  const problems = errors.map(({ file, sheet, row, column, message }) => {
    const place = [
      file,
      sheet && `sheet ${sheet}`,
      row && `row ${row}`,
      column && `column ${column}`,
    ];
    return `${place.filter(Boolean).join(", ")}: ${message}`;
  });
  const read = tables.map((one) =>
    h(
      "details",
      {},
      h(
        "summary",
        {},
        `${capital(one.table)}, from ${one.sheet ?? one.file}: ${counted(one.rows, "row")} taken`,
      ),
      table(
        ["heading", "read as"],
        one.columns.map((c) => [
          c.heading,
          [c.column ?? "not used", c.unit].filter(Boolean).join(", "),
        ]),
      ),
      bullets(
        Object.entries(one.left_out).map(
          ([why, rows]) => `${counted(rows.length, "row")} left out: ${why}`,
        ),
      ),
    ),
  );
  const verdict = valid
    ? `✓ ${name} can be planned`
    : `✕ ${counted(errors.length, "thing")} to mend. Drop the file again when it is.`;
  return h(
    "div",
    { id: "checked" },
    h(
      "div",
      { className: "card remedy" },
      h("p", { className: `verdict ${valid ? "good" : "bad"}` }, verdict),
      valid && go,
    ),
    !valid && bullets(problems),
    warnings.length > 0 && [h("h3", {}, counted(warnings.length, "warning")), bullets(warnings)],
    facts && pairs(facts),
    read.length > 0 && [h("h3", {}, "How the tables were read"), ...read],
  );
}
