// The report of a backtest.

const { summary } = data;
const interval = (risk) => (risk.interval_95 ? risk.interval_95.map((share) => percent(share)).join(" to ") : "–");
const dates = { name: "day", right: 36, labels: data.days.map((day) => day.date) };

function opening({ risk, cost, epsilon }) {
  const statuses = Object.entries(summary.days_by_status).map(([status, days]) => `${days} ${spaced(status)}`);
  add(main, "p", "note", `${summary.from} to ${summary.to}, with the ${summary.model} model`);
  if (summary.operated) operatedSection(summary);
  const isKept = risk && (risk.interval_95?.[0] ?? risk.share) <= epsilon;
  cards([
    risk && [
      "Real risk",
      percent(risk.share),
      `of ${number(risk.binding, 0)} binding limits broke`,
      isKept ? "good" : "bad",
    ],
    risk && ["Promised risk", promised(epsilon), `the real one's 95% interval: ${interval(risk)}`],
    cost?.days && ["Realised cost", number(cost.realised_cost, 0), `${number(cost.expected_cost, 0)} was expected`],
    ["90% intervals cover", percent(summary.coverage_90.level), "of the measurements"],
    ["Days", String(summary.days), statuses.join(", ")],
  ]);
  warnings(summary.warnings);
}

function realRisk({ risk, epsilon }) {
  const note =
    "A limit binds where its band touches it and σ is above 0.1 MW. The intervals come from resampling runs of whole days.";
  const box = section("Promised against real risk", note);
  const grid = add(box, "div", "grid wide");
  const kinds = [["all", risk], ...Object.entries(risk.by_kind)].filter(([, one]) => one.binding);
  const x = {
    name: "kind of limit",
    nameGap: 32,
    labels: kinds.map(([kind]) => spaced(kind)),
    axisLabel: { interval: 0, fontSize: 11, lineHeight: 11, formatter: (name) => name.replace(" ", "\n") },
  };
  const y = { name: "broken (% of binding)", scale: false };
  const edge = (k) => ({
    type: "scatter",
    name: "95% interval",
    color: COLOURS[6],
    symbol: "rect",
    symbolSize: [22, 2],
    data: kinds.map(([, one]) => one.interval_95 && 100 * one.interval_95[k]),
  });
  const promise = (labels) =>
    dashed(
      "promised",
      labels.map(() => 100 * epsilon),
      LIMIT_COLOUR,
    );
  const real = {
    type: "bar",
    name: "real",
    color: COLOURS[4],
    barMaxWidth: 44,
    data: kinds.map(([, one]) => 100 * one.share),
  };
  const series = [real, edge(0), edge(1), promise(kinds)];
  plot(grid, "By kind", "over all days", { x, y, series }).getDom().dataset.chart = "risk";

  const span = Math.min(30, Math.ceil(data.days.length / 4));
  const recent = data.days.map((_, k) => {
    const sum = (key) =>
      data.days.slice(Math.max(0, k + 1 - span), k + 1).reduce((sum, day) => sum + (day.broken?.[key] ?? 0), 0);
    return k + 1 >= span && sum("cases") ? (100 * sum("hits")) / sum("cases") : null;
  });
  plot(grid, "Over time", `in a window of ${span} days`, {
    x: dates,
    y,
    series: [line("real", recent, COLOURS[0]), promise(recent)],
  });
  const row = ([kind, one]) => [
    spaced(kind),
    number(one.binding, 0),
    number(one.broken, 0),
    percent(one.share),
    interval(one),
  ];
  table(box, ["kind", "binding", "broken", "share", "95% interval"], kinds.map(row));
}

function costs({ cost }) {
  const shares = `With fixed shares each generator takes a part of the deviation by its range; on ${cost.fixed_shares_infeasible_days} days that cannot keep the limits at ε.`;
  const box = section("The policy's own cost", `Played as it is, with no price on a broken limit. Over the ${cost.days} days with a plan and all measurements. ${shares}`);
  const names = ["expected", "realised", "perfect_foresight", "fixed_shares"];
  const above = (name) => percent(cost[`${name}_cost`] / cost.perfect_foresight_cost - 1, 2);
  table(
    box,
    ["dispatch", "cost", "above perfect foresight"],
    names.map((name) => [spaced(name), number(cost[`${name}_cost`], 0), above(name)]),
  );
  const running = (k) => {
    let sum = 0;
    return data.days.map(({ costs }) => (sum += costs?.every((one) => one != null) ? costs[k] - costs[2] : 0));
  };
  const series = [
    dashed("expected", running(0), COLOURS[1]),
    line("realised", running(1), COLOURS[0]),
    line("fixed shares", running(3), COLOURS[2], { type: "dotted" }),
  ];
  plot(add(box, "div", "grid wide"), "Cost above perfect foresight", "summed over the days", {
    x: dates,
    y: { name: "cost" },
    series,
    digits: 0,
  });
}

function calibration() {
  const box = section(
    "Calibration and skill by lead",
    "A 90% interval should cover 90%. For RMSE, CRPS and pinball loss, lower is better.",
  );
  const shapes = Object.entries(summary.coverage_90);
  table(
    box,
    ["90% intervals of", ...shapes.map(([shape]) => spaced(shape))],
    [["cover", ...shapes.map(([, share]) => percent(share))]],
  );
  const controls = add(box, "div", "controls");
  const part = add(box, "div", "");
  const show = (at) => {
    clear(part);
    const { name, forecasts } = summary.series[at];
    if (!forecasts.length) return;
    const grid = add(part, "div", "grid wide");
    const x = {
      name: "lead (hours)",
      labels: forecasts[0].by_lead.map((_, t) => +(((t + 1) * summary.step_minutes) / 60).toFixed(2)),
    };
    const byLead = (key, factor = 1) =>
      forecasts.map((one, k) =>
        marked(
          spaced(one.forecast),
          one.by_lead.map((lead) => lead[key] && factor * lead[key]),
          k,
        ),
      );
    const aim = dashed(
      "aim",
      x.labels.map(() => 90),
      LIMIT_COLOUR,
    );
    plot(grid, "Coverage of the 90% interval", name, {
      x,
      y: { name: "covered (%)" },
      series: [...byLead("coverage_90", 100), aim],
    });
    for (const [key, title] of [
      ["crps_mw", "CRPS"],
      ["rmse_mw", "RMSE"],
      ["pinball_mw", "Pinball loss"],
    ]) {
      plot(grid, title, name, { x, y: { name: "MW", scale: false }, series: byLead(key) });
    }
  };
  if (summary.series.length > 1)
    choice(
      controls,
      "Series",
      summary.series.map((one) => one.name),
      show,
    );
  show(0);
  const row = (name, one) => [
    name,
    spaced(one.forecast),
    number(one.rmse_mw),
    number(one.crps_mw),
    number(one.pinball_mw),
    percent(one.coverage_90),
  ];
  const rows = summary.series.flatMap(({ name, forecasts }) => forecasts.map((one) => row(name, one)));
  table(box, ["series", "forecast", "RMSE (MW)", "CRPS (MW)", "pinball (MW)", "90% covers"], rows);
}

opening(summary);
if (summary.risk) {
  realRisk(summary);
  if (summary.cost.days) costs(summary);
}
calibration();
