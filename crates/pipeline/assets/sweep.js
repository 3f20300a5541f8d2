// The report of a sweep.

const { axes, rows, overlaid } = data;
const MOST_ROWS = 2000;
const labelOf = (row, k) => String(axes[k].labels[row.places[k]]);
const nameOf = (row, skipped = []) =>
  range(axes.length)
    .filter((k) => !skipped.includes(k))
    .map((k) => `${axes[k].name} = ${labelOf(row, k)}`)
    .join(", ");

function opening() {
  const solved = rows.filter((row) => row.expected_cost != null);
  const cheapest = solved.reduce((a, b) => (b.expected_cost < a.expected_cost ? b : a), solved[0]);
  const counts = [...new Set(rows.map((row) => row.status))].map(
    (status) => `${rows.filter((row) => row.status === status).length} ${spaced(status)}`,
  );
  cards([
    ["Runs", String(rows.length), counts.join(", "), rows.every((row) => row.status === "optimal") ? "good" : "bad"],
    cheapest && ["Lowest expected cost", number(cheapest.expected_cost, 0), nameOf(cheapest)],
    ["Solver time", `${number(rows.reduce((sum, row) => sum + row.seconds, 0))} s`, "of all runs together"],
  ]);
  warnings([...new Set(rows.flatMap((row) => row.warnings))]);
}

// One key along the x axis, one line for each value of another, and the rest held at a chosen value.
function comparison() {
  const box = section("Cost and time", "A run without a plan leaves a gap in the cost.");
  const [controls, grid] = [add(box, "div", "controls"), add(box, "div", axes.length > 1 ? "grid" : "grid wide")];
  const others = range(axes.length)
    .filter((k) => k !== overlaid)
    .sort((a, b) => axes[b].labels.length - axes[a].labels.length);
  const held = axes.map(() => 0);
  let [along, across] = others.length ? [others[0], overlaid] : [overlaid, -1];
  const show = () => {
    [controls, grid].forEach(clear);
    const names = axes.map((axis) => axis.name);
    if (across >= 0) {
      choice(controls, "Along", names, (k) => show(([along, across] = [k, k === across ? along : across])), along);
      choice(controls, "Lines", names, (k) => show(([along, across] = [k === along ? across : along, k])), across);
    }
    const rest = range(axes.length).filter((k) => k !== along && k !== across);
    rest.forEach((k) => choice(controls, axes[k].name, axes[k].labels, (at) => show((held[k] = at)), held[k]));
    const chosen = rows.filter((row) => rest.every((k) => row.places[k] === held[k]));
    const { labels } = axes[along];
    const order = range(labels.length).sort((a, b) => (labels.every(Number.isFinite) ? labels[a] - labels[b] : 0));
    const x = { name: axes[along].name, labels: order.map((at) => String(labels[at])) };
    const remark = rest.map((k) => `${axes[k].name} = ${axes[k].labels[held[k]]}`).join(", ");
    const rowAt = (at, k) => chosen.find((row) => row.places[along] === at && (across < 0 || row.places[across] === k));
    const chart = (title, y, digits, value) => {
      const values = (k) => order.map((at) => value(rowAt(at, k) ?? {}, rowAt(at, 0) ?? {}) ?? null);
      const series = (across < 0 ? [title] : axes[across].labels).map((name, k) => marked(String(name), values(k), k));
      plot(grid, title, remark || null, { x, y, series, digits, legend: across >= 0 && undefined });
    };
    chart("Expected cost", { name: "cost" }, 2, (row) => row.expected_cost);
    if (across >= 0) {
      const change = ({ expected_cost: cost }, { expected_cost: first }) =>
        cost != null && first ? 100 * (cost / first - 1) : null;
      chart(`Cost against ${axes[across].labels[0]}`, { name: "change (%)" }, 4, change);
    }
    chart("Solver time", { name: "seconds (log scale)", type: "log" }, 3, (row) => row.seconds);
  };
  show();
}

function results() {
  const box = section(
    "Runs",
    rows.length > MOST_ROWS
      ? `The first ${MOST_ROWS}; results.csv has all.`
      : "results.csv has these and more columns.",
  );
  const cells = (row) => [
    ...axes.map((_, k) => labelOf(row, k)),
    spaced(row.status),
    number(row.expected_cost),
    number(row.cost_of_uncertainty),
    percent(row.storage_share, 0),
    number(row.seconds, 3),
    row.message.replace(/^infeasible: .*violation is: /, ""),
  ];
  const header = [
    ...axes.map((axis) => axis.name),
    "status",
    "expected cost",
    "cost of uncertainty",
    "storage absorbs",
    "seconds",
    "",
  ];
  table(box, header, rows.slice(0, MOST_ROWS).map(cells));
}

// Only runs on one grid and horizon can lie over each other.
function overlays() {
  const groups = new Map();
  for (const row of rows.filter((row) => row.detail?.quantities)) {
    const { case: grid, summary } = row.detail;
    const key = JSON.stringify([nameOf(row, [overlaid]), grid, summary.start, summary.steps, summary.step_minutes]);
    groups.set(key, [...(groups.get(key) ?? []), row]);
  }
  if (!groups.size) return;
  const all = [...groups.values()];
  const names = all.map((group) => nameOf(group[0], group.length > 1 ? [overlaid] : []));
  const box = section(
    `Plans by ${axes[overlaid].name}`,
    `The charts below lay the runs over each other${all.length === 1 && names[0] ? `, at ${names[0]}` : ""}.`,
  );
  const part = add(main, "div", "");
  const show = (at) => {
    clear(part);
    const prefix = axes[overlaid].is_variants ? "" : `${axes[overlaid].name} = `;
    const runs = all[at].map((row) => ({ name: prefix + labelOf(row, overlaid), view: row.detail }));
    forecastSection(runs[0].view, part);
    bandSections(runs, part);
    mapSection(runs, part);
  };
  if (all.length > 1) choice(add(box, "div", "controls"), "At", names, show);
  show(0);
}

opening();
comparison();
results();
overlays();
