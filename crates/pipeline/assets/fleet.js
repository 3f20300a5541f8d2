// The whole fleet over the day: who generates, what is cut, which units run, and the outages that bind.

function fleetSection({ summary, stack, totals }) {
  const box = section("Generation over the day", "Means, by fuel where the case names it and else by unit.");
  const grid = add(box, "div", "grid wide");
  const cut = totals.curtailment ?? range(summary.steps).map(() => 0);
  const taken = totals.disturbance?.map((mw, t) => mw - cut[t]);
  const layers = [...stack, { name: "forecast infeed", mw: taken }, { name: "storage", mw: totals.storage_power }];
  const bar = (name, data, color) => ({ type: "bar", name, stack: "all", data, itemStyle: { color } });
  const series = layers.filter(({ mw }) => mw).map(({ name, mw }, k) => bar(name, mw, STACK_COLOURS[k]));
  const axes = { x: timeAxis(summary), y: { name: "MW" } };
  plot(grid, "Who generates", "storage charges below 0", { ...axes, series }).getDom().dataset.chart = "stack";
  if (!totals.curtailment) return;
  const mwh = (cut.reduce((a, b) => a + b) * summary.step_minutes) / 60;
  const parts = [bar("taken", taken, COLOURS[0]), bar("curtailed", cut, COLOURS[1])];
  plot(grid, "Curtailment", `${number(mwh, 0)} MWh expected`, { ...axes, series: parts }).getDom().dataset.chart = "cut";
}

function commitmentSection({ summary, commitment }) {
  if (!commitment?.length) return;
  const running = commitment.filter(({ on }) => on.includes(true));
  const idle = commitment.length - running.length;
  const note = `The units that can be off, dark while they run.${idle ? ` ${idle} more stay off all day.` : ""}`;
  const box = section("Which unit is on when", note);
  if (!running.length) return;
  const { name, labels, titles } = timeAxis(summary);
  const cells = running.flatMap(({ on }, unit) => on.flatMap((isOn, t) => (isOn ? [[t, unit]] : [])));
  const renderItem = (_, api) => {
    const [[x, y], [width, height]] = [api.coord([api.value(0), api.value(1)]), api.size([1, 1])];
    const shape = { x: x - width / 2, y: y - 0.4 * height, width: width + 0.5, height: 0.8 * height };
    return { type: "rect", shape, style: { fill: COLOURS[0] } };
  };
  const chart = figure(box, "Commitment", null, {
    grid: { left: 130, right: 20, top: 10, bottom: 46 },
    tooltip: { confine: true, formatter: ({ value: [t, unit] }) => tip(running[unit].name, [`on at ${titles[t]}`]) },
    xAxis: { type: "category", data: labels, name, nameLocation: "middle", nameGap: 26 },
    yAxis: {
      type: "category",
      inverse: true,
      data: running.map((unit) => unit.name),
      axisLabel: { interval: 0, width: 120, overflow: "truncate", fontSize: 11 },
    },
    series: [{ type: "custom", renderItem, data: cells }],
  });
  chart.getDom().dataset.chart = "commitment";
  chart.getDom().style.height = `${70 + 16 * running.length}px`;
  chart.resize();
}

function outageSection({ summary, outages }) {
  const skipped = summary.skipped_outages ?? [];
  if (!outages?.length && !skipped.length) return;
  const note = skipped.length ? `Skipped, since their loss would split the grid: branches ${skipped.join(", ")}.` : "";
  const lines = outages.length ? outages : ["No outage binds."];
  add(section("Outages that bind", note), "ul", "", ...lines.map((text) => el("li", {}, text)));
}

const STACK_COLOURS = "#4477aa #ee6677 #228833 #ccbb44 #66ccee #aa3377 #bbbbbb #ee7733 #44aa99 #332288".split(" ");
