// Forecasts and limited quantities as mean and band. Several runs may lie over each other.

// What an axis says beyond its unit.
const MEASURES = { ramp: " per step", storage_power: ", discharging above 0", storage_energy: " after the step" };

// The kinds of a run. A shard of format 1 may list none, and then its quantities name them.
const kindsOf = (view) =>
  view.kinds ??
  Object.keys(view.quantities).map((kind) => [kind, spaced(kind), kind === "storage_energy" ? "MWh" : "MW"]);

// The steps of a run, after `before` steps of history.
function timeAxis({ start, steps, step_minutes, timezone }, before = 0) {
  const places = range(before + steps).map((k) => k - before);
  if (start == null)
    return {
      name: `step of ${step_minutes} min`,
      labels: places.map((t) => t + 1),
      titles: places.map((t) => `step ${t + 1}`),
    };
  const format = (options) => new Intl.DateTimeFormat("en-GB", { timeZone: timezone, hourCycle: "h23", ...options });
  const [clock, full] = [format({ timeStyle: "short" }), format({ dateStyle: "medium", timeStyle: "short" })];
  const time = (t) => Date.parse(start) + t * step_minutes * 60000;
  return {
    name: `time (${timezone})`,
    labels: places.map((t) => clock.format(time(t))),
    titles: places.map((t) => full.format(time(t)) + (t >= 0 ? `, step ${t + 1}` : "")),
  };
}

const bandText = (item, t) => `${number(item.mean[t])} (${number(item.low[t])} to ${number(item.high[t])})`;

function forecastChart(parent, view, item) {
  const before = item.history?.length ?? 0;
  const late = (values) => [...Array(before).fill(null), ...values];
  const series = [
    ...area("mean and band", late(item.low), late(item.high), COLOURS[0]),
    ...item.paths.map((path) => line("paths", late(path), COLOURS[4], { width: 0.7 })),
    line("mean and band", late(item.mean), COLOURS[0], {}, { id: "mean" }),
    item.history && line("history", item.history, COLOURS[6], { width: 1.4 }),
    item.day_ahead && dashed("day-ahead", item.day_ahead, COLOURS[1]),
  ].filter(Boolean);
  const lines = (k) => [
    k < before ? `history: ${number(item.history[k])} MW` : `mean and band: ${bandText(item, k - before)} MW`,
    ...(item.day_ahead ? [`day-ahead: ${number(item.day_ahead[k])} MW`] : []),
  ];
  const legend = series.map((one) => one.name).filter((name) => name !== "mean and band");
  const hours = (k) => ((k - before) * view.summary.step_minutes) / 60;
  const axisLabel = { interval: (k) => hours(k) % 12 === 0, formatter: (_, k) => hours(k) };
  const x = { ...timeAxis(view.summary, before), ...(before && { name: "hours from the start", axisLabel }) };
  plot(parent, item.label, item.what, { x, y: { name: "MW" }, series, lines, legend: [...new Set(legend)] });
}

function forecastSection(view, parent) {
  if (!view.series?.length) return;
  const count = view.summary.disturbances.length;
  const some = count > view.series.length ? ` These are the first ${view.series.length} of ${count}.` : "";
  const note = `The mean with its band of ±λσ, and ten paths drawn from the forecast. Wind and solar are drawn within 0 and their capacity.${some}`;
  gallery(
    section("Forecasts", note, parent),
    view.series,
    (grid, item) => forecastChart(grid, view, item),
    view.series.length > 9 ? 6 : 9,
  );
}

// `layers` holds {name, item, colour} for one quantity in each run.
function bandChart(parent, view, kind, unit, layers) {
  const { item: first } = layers[0];
  const limitAt = (limit, t) => (Array.isArray(limit) ? limit[t] : limit);
  const edges = layers.flatMap(({ item }) => [...item.low, ...item.high]).filter((value) => value != null);
  const [lowest, highest] = [edges.reduce((a, b) => Math.min(a, b)), edges.reduce((a, b) => Math.max(a, b))];
  // A far limit would flatten the band, so it is named and not drawn.
  const reach = Math.max(1.5 * (highest - lowest), 0.1 * Math.max(-lowest, highest), 1);
  const near = (value) => (value != null && value > lowest - reach && value < highest + reach ? value : null);
  const limits = [first.min, first.max].map((limit) => first.mean.map((_, t) => near(limitAt(limit, t))));
  const drawn = (values) => values.some((value) => value != null);
  const isSteady = (values) => values.every((value) => value === values[0]);
  const limitLine = (values) => ({
    ...dashed("limit", values, LIMIT_COLOUR),
    ...(!isSteady(values) && { symbol: "rect", symbolSize: [9, 2], showAllSymbol: true, lineStyle: { width: 0 } }),
  });
  const series = [
    ...layers.map(({ name, item, colour }, k) =>
      line(name, item.mean, colour, { type: ["solid", [8, 3], [2, 2]][k % 3] }, { id: `mean ${k}` }),
    ),
    ...layers.flatMap(({ name, item, colour }) => area(name, item.low, item.high, colour)),
    ...limits.filter(drawn).map(limitLine),
  ];
  const bound = (limit, t) => (limitAt(limit, t) == null ? "none" : number(limitAt(limit, t)));
  const lines = (t) => [
    ...layers.map(({ name, item }) => `${name}: ${bandText(item, t)}`),
    `limits: ${bound(first.min, t)} to ${bound(first.max, t)}`,
  ];
  const room = Math.min(...layers.map(({ item }) => item.room ?? Infinity));
  const amount = `${number(Math.abs(room), 1)} ${unit.split(/[ ,]/)[0]}`;
  const remark =
    room === Infinity
      ? "no limit"
      : room < -0.01
        ? `${amount} past its limit`
        : room <= 0.01
          ? "at its limit"
          : `${amount} of room`;
  const chart = plot(parent, first.label, remark, {
    x: timeAxis(view.summary),
    y: { name: unit },
    series,
    lines,
    legend: layers.length > 1 && undefined,
  });
  Object.assign(chart.getDom().dataset, { kind, id: first.id });
}

// `runs` holds {name, view}, all of one grid and horizon.
function bandSections(runs, parent) {
  for (const [kind, title, plain] of kindsOf(runs[0].view)) {
    const unit = plain + (MEASURES[kind] ?? "");
    const byLabel = new Map();
    runs.forEach(({ name, view }, k) => {
      for (const item of view.quantities[kind]?.items ?? []) {
        if (!byLabel.has(item.label)) byLabel.set(item.label, { label: item.label, layers: [] });
        byLabel.get(item.label).layers.push({ name, item, colour: colour(k) });
      }
    });
    if (!byLabel.size) continue;
    const count = Math.max(...runs.map(({ view }) => view.quantities[kind]?.count ?? 0));
    const some = count > byLabel.size ? ` These are the tightest ${byLabel.size} of ${count}.` : "";
    const note = `The mean with its band of ±λσ, the tightest first. A limit that is near is marked in orange-red.${some}`;
    gallery(section(title, note, parent), [...byLabel.values()], (grid, { layers }) =>
      bandChart(grid, runs[0].view, kind, unit, layers),
    );
  }
}
