"use strict";
const FIRST_ROWS = 10, MOST_NAMES = 8;
const all = (root, selector) => [...root.querySelectorAll(selector)];

function setUpTable(figure) {
  const body = figure.querySelector("tbody"), filter = figure.querySelector("input");
  const count = figure.querySelector(".count"), more = count.querySelector("button");
  let expanded = false;
  const refresh = () => {
    const words = (filter ? filter.value : "").toLowerCase().split(/\s+/);
    const rows = [...body.rows];
    const matching = rows.filter(row => {
      const text = [...row.cells].map(cell => cell.textContent).join(" ").toLowerCase();
      return words.every(word => text.includes(word));
    });
    const shown = new Set(expanded ? matching : matching.slice(0, FIRST_ROWS));
    rows.forEach(row => { row.hidden = !shown.has(row); });
    const total = Number(count.dataset.all);
    const beyond = total > rows.length ? ` This page holds the first ${rows.length} of ${total.toLocaleString("en")}.` : "";
    count.firstChild.textContent = (shown.size < rows.length ? `${shown.size} of ${rows.length} rows.` : "") + beyond;
    more.hidden = matching.length <= FIRST_ROWS;
    more.textContent = expanded ? "Show fewer" : "Show all";
  };
  more.onclick = () => { expanded = !expanded; refresh(); };
  if (filter) filter.oninput = refresh;
  all(figure, "th").forEach((heading, column, headings) => {
    heading.onclick = () => {
      const numeric = heading.classList.contains("n"), before = heading.getAttribute("aria-sort");
      const descending = before ? before === "ascending" : numeric;
      headings.forEach(other => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
      const value = row => Number(row.cells[column].dataset.value.replace("inf", "Infinity"));
      const sign = descending ? -1 : 1;
      const compare = numeric
        ? (a, b) => isNaN(value(a)) - isNaN(value(b)) || sign * (value(a) - value(b)) || 0
        : (a, b) => sign * a.cells[column].textContent.localeCompare(b.cells[column].textContent, "en", {numeric: true});
      body.append(...[...body.rows].sort(compare));
      refresh();
    };
  });
  refresh();
}

function setUpZoom(figure) {
  const svg = figure.querySelector("svg"), view = svg.viewBox.baseVal, whole = {width: view.width, height: view.height};
  const keepInside = () => {
    view.x = Math.max(0, Math.min(view.x, whole.width - view.width));
    view.y = Math.max(0, Math.min(view.y, whole.height - view.height));
  };
  for (const button of all(figure, ".zoom button")) {
    button.onclick = () => {
      const by = Math.max(Number(button.dataset.by), view.width / whole.width);
      view.x += view.width * (1 - 1 / by) / 2;
      view.y += view.height * (1 - 1 / by) / 2;
      view.width /= by;
      view.height /= by;
      keepInside();
    };
  }
  svg.onpointermove = event => {
    if (!event.buttons) return;
    view.x -= event.movementX / svg.getScreenCTM().a;
    view.y -= event.movementY / svg.getScreenCTM().a;
    keepInside();
  };
}

function highlight(figure, focus) {
  const svg = figure.querySelector("svg"), caption = figure.querySelector(".chosen");
  const events = new Map(Object.entries(JSON.parse(svg.dataset.events)));
  const out = new Set(focus ? focus.out.flatMap(name => events.get(name) || [name]) : []);
  const bottlenecks = new Set(focus ? focus.bottlenecks : []), cut = new Map(Object.entries(focus ? focus.cut : {}));
  const shapes = all(svg, "[data-id]");
  const units = new Set(shapes.filter(shape => !shape.classList.contains("node")).map(shape => shape.dataset.id));
  for (const shape of shapes) {
    const own = !(shape.classList.contains("node") && units.has(shape.dataset.id));
    shape.classList.toggle("out", own && out.has(shape.dataset.id));
    shape.classList.toggle("bottleneck", own && bottlenecks.has(shape.dataset.id));
    shape.classList.toggle("cut", JSON.parse(shape.dataset.demands || "[]").some(name => cut.has(name)));
  }
  figure.classList.toggle("focused", Boolean(focus));
  caption.replaceChildren();
  if (!focus) return;
  const losses = [...cut].sort((a, b) => b[1] - a[1])
    .map(([name, mw]) => `${name} (${mw.toLocaleString("en", {maximumSignificantDigits: 3})} MW)`);
  for (const [title, names] of [["Out", focus.out], ["At capacity", focus.bottlenecks], ["Cut", losses]]) {
    if (!names.length) continue;
    const line = caption.appendChild(document.createElement("span"));
    line.appendChild(document.createElement("b")).textContent = title + ": ";
    line.append(names.slice(0, MOST_NAMES).join(", ") + (names.length > MOST_NAMES ? ` and ${names.length - MOST_NAMES} more` : ""));
  }
  const clear = caption.appendChild(document.createElement("button"));
  clear.textContent = "Clear";
  clear.onclick = () => { choose(null); highlight(figure, null); };
}

function choose(row) {
  all(document, "tr[aria-selected]").forEach(other => other.removeAttribute("aria-selected"));
  if (!row) return;
  row.setAttribute("aria-selected", "true");
  const figure = row.closest("section").querySelector(".network") || document.querySelector(".network");
  if (!figure) return;
  highlight(figure, JSON.parse(row.dataset.focus));
  figure.scrollIntoView({block: "nearest"});
}

all(document, "figure.table").forEach(setUpTable);
all(document, "figure.network").forEach(setUpZoom);
for (const row of all(document, "tr[data-focus]")) {
  row.onclick = () => choose(row);
  row.onkeydown = event => { if (event.key === "Enter") choose(row); };
}
for (const svg of all(document, "svg[data-focus]")) highlight(svg.closest("figure"), JSON.parse(svg.dataset.focus));
for (const figure of all(document, "figure.chart")) {
  const chart = JSON.parse(figure.querySelector("script").textContent);
  chart.config = {displayModeBar: false, responsive: true};
  Plotly.newPlot(figure.querySelector(".plot"), chart);
}
matchMedia("print").addEventListener("change", () => all(document, ".plot").forEach(plot => Plotly.relayout(plot, {autosize: true})));
