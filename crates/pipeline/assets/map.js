// The grid, drawn so that distance follows the number of branches between buses. A case has no coordinates.

const LOADINGS = [
  [0.6, "below 60%", "#b4bcc6", 1.2],
  [0.9, "60 to 90%", COLOURS[4], 2.2],
  [0.999, "90 to 100%", COLOURS[1], 3.2],
  [Infinity, "at the limit", LIMIT_COLOUR, 5],
];
const ROLES = [
  ["bus", "circle", GREY],
  ["generator", "rect", COLOURS[6]],
  ["storage", "diamond", COLOURS[3]],
  ["wind or uncertain load", "triangle", COLOURS[2]],
];

function hops(neighbours, from, most = Infinity) {
  const found = new Map([[from, 0]]);
  for (const [bus, distance] of found) {
    if (found.size > most) break;
    for (const next of neighbours[bus]) if (!found.has(next)) found.set(next, distance + 1);
  }
  return found;
}

// Stress minimised by stochastic descent, over each bus's nearest and some far pivots.
function layout(count, branches) {
  const neighbours = range(count).map(() => []);
  for (const [from, to] of branches) [neighbours[from].push(to), neighbours[to].push(from)];
  let seed = 1;
  const random = () => (seed = (seed * 16807) % 2147483647) / 2147483647;
  const pairs = [];
  const pivots = Math.min(count, Math.ceil(80000 / count) + 8);
  for (const k of range(pivots)) {
    const pivot = Math.floor((k * count) / pivots);
    const found = hops(neighbours, pivot);
    for (const bus of range(count))
      if (bus !== pivot) pairs.push([bus, pivot, found.get(bus) ?? Math.sqrt(count), random(), false]);
  }
  for (const bus of range(count)) {
    for (const [other, distance] of hops(neighbours, bus, 24))
      if (distance) pairs.push([bus, other, distance, random(), true]);
  }
  pairs.sort((a, b) => a[3] - b[3]);
  const [xs, ys] = [0, 1].map(() => Float64Array.from(range(count), random));
  for (const round of range(30)) {
    const rate = 400 * (0.05 / 400) ** (round / 29);
    for (const [a, b, distance, , isMutual] of pairs) {
      const [dx, dy] = [xs[a] - xs[b], ys[a] - ys[b]];
      const length = Math.hypot(dx, dy) || 1e-9;
      const pull = (Math.min(1, rate / distance ** 2) * (length - distance)) / length / 2;
      xs[a] -= pull * dx;
      ys[a] -= pull * dy;
      if (isMutual) [xs[b], ys[b]] = [xs[b] + pull * dx, ys[b] + pull * dy];
    }
  }
  // ECharts snaps a line to whole units of these.
  return range(count).map((bus) => [1000 * xs[bus], 1000 * ys[bus]]);
}

function loading(item, t) {
  const [min, max] = [item.min, item.max].map((limit) => (Array.isArray(limit) ? limit[t] : limit));
  return Math.max(0, max > 0 ? item.high[t] / max : 0, min < 0 ? item.low[t] / min : 0);
}

// Gives a function that shows a step.
function mapChart(parent, title, view, places) {
  const { buses, quantities, summary } = view;
  const devices = new Map(buses.map((bus) => [bus, []]));
  quantities.generation.items.forEach((item) => devices.get(view.generator_buses[item.index]).push([1, item]));
  quantities.storage_power.items.forEach((item) => devices.get(summary.storage[item.index].bus).push([2, item]));
  view.series.forEach((item, j) => devices.get(summary.disturbances[j].bus).push([3, item]));
  const lines = new Map(quantities.line.items.map((item) => [+item.id, item]));
  const size = Math.max(3, Math.min(16, 110 / Math.sqrt(buses.length)));
  const nodes = buses.map((bus, at) => {
    const category = Math.max(0, ...devices.get(bus).map(([role]) => role));
    const symbolSize = category > 1 ? Math.max(1.3 * size, 11) : category ? size : size / 2;
    return { name: String(bus), x: places[at][0], y: places[at][1], category, symbolSize };
  });
  let step = 0;
  const formatter = ({ dataType, dataIndex, data: link }) => {
    if (dataType === "edge") {
      const item = lines.get(link.row);
      if (!item) return tip(`line ${link.row}`, ["not among the tightest; see schedule.csv"]);
      return tip(item.label, [
        `${bandText(item, step)} MW`,
        `the band reaches ${percent(loading(item, step), 0)} of the limit`,
      ]);
    }
    const price = view.prices.by_bus?.[dataIndex][step];
    const here = devices.get(buses[dataIndex]).map(([, item]) => `${item.label}: ${bandText(item, step)} MW`);
    return tip(`bus ${buses[dataIndex]}`, [...here, ...(price == null ? [] : [`price: ${number(price)} per MWh`])]);
  };
  const keys = LOADINGS.map(([, name, color]) => ({ type: "graph", name, color, data: [] }));
  const chart = figure(parent, title, null, {
    legend: [
      {
        data: ROLES.map(([name, icon]) => ({ name, icon })),
        top: 6,
        itemWidth: 11,
        itemHeight: 11,
        selectedMode: false,
      },
      {
        data: keys.map(({ name }) => ({ name, icon: "rect" })),
        bottom: 6,
        itemWidth: 14,
        itemHeight: 4,
        selectedMode: false,
      },
    ],
    tooltip: { confine: true, formatter },
    series: [
      {
        type: "graph",
        id: "map",
        data: nodes,
        roam: buses.length > 100,
        nodeScaleRatio: 0.2,
        top: 60,
        bottom: 46,
        categories: ROLES.map(([name, symbol, color]) => ({ name, symbol, itemStyle: { color } })),
        label: { show: buses.length <= 120, position: "right", distance: 2, fontSize: 11 },
      },
      ...keys,
    ],
  });
  return (t) => {
    step = t;
    const link = ([source, target, row]) => {
      const value = lines.has(row) ? loading(lines.get(row), t) : 0;
      const [, , color, width] = LOADINGS.find(([below]) => value < below) ?? LOADINGS[3];
      return { source, target, row, value, lineStyle: { color, width, opacity: 1 } };
    };
    chart.setOption({ series: [{ id: "map", links: view.branches.map(link) }] });
  };
}

// `runs` holds {name, view}, all of one grid and horizon.
function mapSection(runs, parent) {
  const { view } = runs[0];
  const zoom = view.buses.length > 100 ? " Scroll to zoom, and drag to move." : "";
  const box = section(
    "Map",
    `A line's colour and width show how much of its limit the band reaches. The places are not geographic.${zoom}`,
    parent,
  );
  const slider = el("input", { type: "range", min: 1, max: view.summary.steps, ariaLabel: "Step" });
  const shown = el("output");
  add(box, "div", "controls", slider, shown);
  const grid = add(box, "div", "grid wide map");
  const places = layout(view.buses.length, view.branches);
  const maps = runs.slice(0, 4).map((run) => mapChart(grid, run.name, run.view, places));
  const { titles } = timeAxis(view.summary);
  slider.value = 1;
  slider.oninput = () => {
    shown.textContent = titles[slider.value - 1];
    maps.forEach((show) => show(slider.value - 1));
  };
  slider.oninput();
}
