// An operated backtest: gustflow beside today's practice, by cause and on the worst days.

const CAUSES = [
  ["running_cost", "running"],
  ["start_stop_cost", "starts and stops"],
  ["lost_load_cost", "lost load"],
  ["overload_cost", "overloads"],
];
const WORST_DAYS = 5;

const methodTitle = (name, { rule }) => spaced(name) + (rule ? ` (${rule.map(promised).join(" + ")})` : "");

function savingCard(name, rival) {
  const { share, interval_95: interval } = rival.saving;
  const range = interval ? `; 95% interval ${interval.map((edge) => percent(edge, 2)).join(" to ")}` : "";
  const title = `${share < 0 ? "Loss" : "Saving"} against the ${methodTitle(name, rival)}`;
  return [title, percent(Math.abs(share), 2), `of its cost${range}`, share < 0 ? "bad" : "good"];
}

function operatedSection({ operated, operation }) {
  const methods = Object.entries(operated);
  cards([
    ["Operated cost", number(operated.gustflow.cost, 0), `${number(operated.gustflow.unserved_mwh, 1)} MWh unserved`],
    savingCard("reserve_rule", operated.reserve_rule),
    operation.reserve_rules.length > 1 && savingCard("best_reserve_rule", operated.best_reserve_rule),
  ]);
  const note = `Each method carries its own state through the same ${operation.days.length} days, and pays the same for a failure.`;
  const box = section("Against today's practice", note);
  const amounts = ["unserved", "spilled", "curtailed", "overload"];
  table(
    box,
    ["method", "cost", ...CAUSES.map(([, cause]) => cause), ...amounts.map((amount) => `${amount} (MWh)`)],
    methods.map(([name, one]) => [
      methodTitle(name, one),
      number(one.cost, 0),
      ...CAUSES.map(([key]) => number(one[key], 0)),
      ...amounts.map((amount) => number(one[`${amount}_mwh`], 1)),
    ]),
  );
  const grid = add(box, "div", "grid wide");
  const rivalled = methods.filter(([name]) => name !== "perfect_foresight");
  const above = (key) => rivalled.map(([, one]) => one[key] - operated.perfect_foresight[key]);
  const y = { name: "cost above perfect foresight" };
  plot(grid, "Cost by cause", null, {
    x: { name: "method", labels: rivalled.map(([name]) => spaced(name)) },
    y,
    series: CAUSES.map(([key, name]) => ({ type: "bar", name, stack: "all", barMaxWidth: 60, data: above(key) })),
    digits: 0,
  }).getDom().dataset.chart = "causes";
  const extra = (day, name) => day[name].cost - day.perfect_foresight.cost;
  const daily = (name) => operation.days.map((day) => extra(day, name));
  plot(grid, "Cost by day", null, {
    x: { name: "day", right: 36, labels: operation.days.map((day) => day.date) },
    y,
    series: rivalled.map(([name], k) => marked(spaced(name), daily(name), k)),
    digits: 0,
  });
  add(box, "h3", "", "gustflow's worst days, against perfect foresight");
  const worst = operation.days.toSorted((a, b) => extra(b, "gustflow") - extra(a, "gustflow")).slice(0, WORST_DAYS);
  table(
    box,
    ["day", ...methods.map(([name]) => spaced(name)), "gustflow's unserved (MWh)"],
    worst.map((day) => [
      day.date,
      ...methods.map(([name]) => number(day[name].cost, 0)),
      number(day.gustflow.unserved_mwh, 1),
    ]),
  );
}
