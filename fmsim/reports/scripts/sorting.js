// Tables that are sorted by a click on a heading.

const collator = new Intl.Collator(undefined, { numeric: true });

/** @type {(one: HTMLElement, other: HTMLElement) => number} */
const compareCells = (one, other) =>
  "key" in one.dataset
    ? Number(one.dataset.key) - Number(other.dataset.key) || 0
    : collator.compare(one.textContent ?? "", other.textContent ?? "");

export function sortTables() {
  for (const table of document.querySelectorAll("table")) {
    const headings = table.matches(".sortable") ? [...table.querySelectorAll("th")] : [];
    headings.forEach((heading, column) => {
      heading.tabIndex = 0;
      heading.onkeydown = (event) => {
        if (event.key === "Enter") heading.click();
      };
      heading.onclick = () => {
        const [body, sign] = [table.tBodies[0], heading.ariaSort === "ascending" ? -1 : 1];
        for (const other of headings) other.removeAttribute("aria-sort");
        heading.ariaSort = sign > 0 ? "ascending" : "descending";
        const rows = [...body.rows];
        body.append(...rows.sort((a, b) => sign * compareCells(a.cells[column], b.cells[column])));
      };
    });
  }
}
