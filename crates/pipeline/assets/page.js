// The page's building blocks. Text only ever enters as text nodes, so a name cannot become markup.

const data = JSON.parse(document.getElementById("data").textContent);
const main = document.querySelector("main");

function el(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter((child) => child != null));
  return element;
}

const add = (parent, tag, className, ...children) => parent.appendChild(el(tag, { className }, ...children));

function number(value, digits = 2) {
  if (value == null) return "–";
  const shown = Math.abs(value) < 0.5 / 10 ** digits ? 0 : value;
  return shown.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

const percent = (share, digits = 1) => (share == null ? "–" : `${number(100 * share, digits)}%`);
const promised = (epsilon) => `${+(100 * epsilon).toPrecision(6)}%`;
const spaced = (name) => name.replaceAll("_", " ");
const range = (count) => Array.from({ length: count }, (_, at) => at);

function section(title, note, parent = main) {
  return add(parent, "section", "", el("h2", {}, title), note && el("p", { className: "note" }, note));
}

// Each card is [title, value, remark, class].
function cards(all) {
  const card = ([title, value, remark, tone]) =>
    el(
      "div",
      { className: `card ${tone ?? ""}` },
      el("span", {}, title),
      el("b", {}, value),
      el("span", {}, remark ?? ""),
    );
  add(main, "div", "cards", ...all.filter(Boolean).map(card));
}

function warnings(lines) {
  const box = (line) => el("p", { className: "warning" }, line.replace(/`([^`]*)`/g, "“$1”"));
  main.append(...lines.slice(0, 4).map(box));
  if (lines.length > 4) {
    add(main, "details", "", el("summary", {}, `${lines.length - 4} more warnings`), ...lines.slice(4).map(box));
  }
}

function table(parent, header, rows) {
  const isNumber = header.map((_, c) => rows.every((row) => /^[-–\d]|^$/.test(row[c]) && !/[a-su-z]/i.test(row[c])));
  const line = (tag, cells) =>
    el("tr", {}, ...cells.map((text, c) => el(tag, { className: isNumber[c] ? "number" : "" }, text)));
  const body = el("tbody", {}, ...rows.map((row) => line("td", row)));
  add(parent, "div", "scroll", el("table", {}, el("thead", {}, line("th", header)), body));
}

function choice(parent, title, labels, changed, first = 0) {
  const select = el("select", {}, ...labels.map((label) => el("option", {}, String(label))));
  select.selectedIndex = first;
  select.onchange = () => changed(select.selectedIndex);
  parent.append(el("label", {}, `${title} `, select));
  return select;
}

// Shows the first few items, with a search and a button for more.
function gallery(parent, items, draw, first = 3) {
  const grid = el("div", { className: items.length < 3 ? "grid few" : "grid" });
  const search = el("input", { type: "search", placeholder: "Find by name, id or bus", ariaLabel: "Find" });
  const more = el("button");
  let found = items;
  const show = (count) => {
    found.slice(grid.children.length, count).forEach((item) => draw(grid, item));
    more.textContent = `Show more (${grid.children.length} of ${found.length})`;
    more.hidden = grid.children.length >= found.length;
  };
  more.onclick = () => show(grid.children.length + 6);
  search.oninput = () => {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const has = (label, word) => (/^\d+$/.test(word) ? label.split(/\D+/) : label).includes(word);
    found = items.filter((item) => words.every((word) => has(item.label.toLowerCase(), word)));
    clear(grid);
    show(first);
  };
  parent.append(grid);
  if (items.length > first) add(parent, "div", "controls", more, search);
  show(first);
}
