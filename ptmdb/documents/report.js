// Figures are drawn as they come near the window, as dozens at once would stall it.
const figures = [...document.querySelectorAll(".figure")];

function draw(place) {
  const source = place.querySelector("script");
  if (!source) return;
  const { data, layout } = JSON.parse(source.textContent);
  source.remove();
  Plotly.newPlot(place, data, layout, {
    responsive: true,
    displaylogo: false,
    showSendToCloud: false,
    modeBarButtonsToRemove: ["select2d", "lasso2d"],
    toImageButtonOptions: { format: "svg" },
  });
}

const watcher = new IntersectionObserver(
  (entries) => entries.forEach((entry) => entry.isIntersecting && draw(entry.target)),
  { rootMargin: "600px" },
);
figures.forEach((place) => watcher.observe(place));
addEventListener("beforeprint", () => figures.forEach(draw));

function filter(table, text) {
  const words = text.toLowerCase().split(/\s+/);
  for (const row of table.tBodies[0].rows) {
    const own = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
    row.hidden = !words.every((word) => own.includes(word));
  }
}

// Empty cells go last in either direction.
function sort(table, heading) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const number = (text) => parseFloat(text.replaceAll(",", ""));
  const compare = heading.classList.contains("number")
    ? (a, b) => number(a) - number(b)
    : new Intl.Collator("en", { numeric: true }).compare;
  const body = table.tBodies[0];
  const keyed = [...body.rows].map((row) => [row.cells[heading.cellIndex].textContent, row]);
  keyed.sort(([a], [b]) => (a && b ? sign * compare(a, b) : !a - !b));
  body.append(...keyed.map(([, row]) => row));
}

for (const block of document.querySelectorAll(".table")) {
  const table = block.querySelector("table");
  block.querySelector("input")?.addEventListener("input", (event) => filter(table, event.target.value));
  for (const heading of table.tHead.rows[0].cells) {
    heading.addEventListener("click", () => sort(table, heading));
  }
}
