// The report of one run.

function opening({ summary, binding }) {
  const { risk, solver, uncertainty_shares: shares } = summary;
  const from = summary.start
    ? ` from ${timeAxis(summary).titles[0].replace(/, step 1$/, "")} (${summary.timezone})`
    : "";
  add(main, "p", "note", `${data.case}, ${summary.steps} × ${summary.step_minutes} min${from}`);
  const margin = summary.calibrated
    ? `, with a learnt margin of ${number(risk.lambda_margin)} (${number(risk.line_and_ramp_margin)} for lines and ramps)`
    : "";
  const model = summary.forecast_model === "paper" ? "; the paper's model understates real errors" : margin;
  const extra = summary.cost_of_uncertainty;
  cards([
    [
      "Status",
      spaced(summary.status),
      `${solver.method} solver, ${number(solver.seconds)} s`,
      summary.status === "optimal" ? "good" : "bad",
    ],
    [
      "Expected cost",
      number(summary.expected_cost, 0),
      extra == null ? "" : `of which the uncertainty costs ${number(extra, 0)}`,
    ],
    ["Risk for each limit", promised(risk.epsilon), `λ = ${number(risk.lambda, 3)}${model}`],
    shares && ["Risk for the day", percent(risk.whole_day, 0), "that some limit breaks at some step"],
    summary.cost_bound != null && [
      "Commitment's gap",
      percent(solver.commitment_gap, 2),
      `none costs less than ${number(summary.cost_bound, 0)}`,
    ],
    shares && [
      "Storage absorbs",
      percent(shares.storage, 0),
      `of the uncertainty; generators ${percent(shares.generators, 0)}`,
    ],
  ]);
  warnings([...new Set([summary.message, ...summary.warnings])].filter(Boolean));
  if (!data.quantities) return;
  add(main, "h3", "", "What binds, the dearest first");
  add(main, "ul", "", ...(binding.length ? binding : ["No limit binds."]).map((text) => el("li", {}, text)));
}

function absorbers({ summary, quantities }) {
  if (!summary.uncertainty_shares) return;
  const box = section(
    "Who absorbs the uncertainty",
    "The σ of each device's power: how far it moves to balance the forecast's errors.",
  );
  const grid = add(box, "div", "grid wide");
  const groups = [
    ["generators", quantities.generation.items],
    ["storage", quantities.storage_power.items],
    ["curtailment", quantities.curtailment.items],
  ];
  const summed = (items) => range(summary.steps).map((t) => items.reduce((sum, item) => sum + item.std[t], 0));
  const series = groups
    .filter(([, items]) => items.length)
    .map(([name, items]) => ({ type: "bar", name, stack: "all", data: summed(items) }));
  plot(grid, "By step", "all devices", { x: timeAxis(summary), y: { name: "summed σ (MW)" }, series });

  const mean = (item) => item.std.reduce((a, b) => a + b) / summary.steps;
  const all = groups.flatMap(([name, items]) => items.map((item) => ({ name, item, std: mean(item) })));
  const top = all.sort((a, b) => b.std - a.std).slice(0, 12);
  const x = {
    name: "generator (G), storage unit (S) or curtailment (C)",
    labels: top.map(({ name, item }) => item.name ?? name[0].toUpperCase() + item.id),
    titles: top.map(({ item }) => item.label),
  };
  const bars = series.map(({ name }) => ({
    type: "bar",
    name,
    stack: "all",
    data: top.map((one) => (one.name === name ? one.std : null)),
  }));
  plot(grid, "By device", all.length > top.length ? `the largest ${top.length}` : "all devices", {
    x,
    y: { name: "mean σ (MW)" },
    series: bars,
  });
}

function prices({ summary, prices }) {
  const note = "What one more MWh would cost. Buses differ where a line binds; prices.csv has every bus.";
  const grid = add(section("Prices", note), "div", "grid wide");
  const series = [
    dashed("dearest bus", prices.highest, COLOURS[1]),
    line("median bus", prices.median, COLOURS[0]),
    line("cheapest bus", prices.lowest, COLOURS[2], { type: "dotted" }),
  ];
  plot(grid, "Marginal price", null, { x: timeAxis(summary), y: { name: "cost per MWh" }, series });
}

opening(data);
if (data.quantities) {
  fleetSection(data);
  commitmentSection(data);
  outageSection(data);
  forecastSection(data, main);
  bandSections([{ name: "mean and band", view: data }], main);
  absorbers(data);
  prices(data);
  mapSection([{ name: data.case, view: data }], main);
}
