// The whole fleet over the day: who generates, and what is cut.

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

const STACK_COLOURS = "#4477aa #ee6677 #228833 #ccbb44 #66ccee #aa3377 #bbbbbb #ee7733 #44aa99 #332288".split(" ");
