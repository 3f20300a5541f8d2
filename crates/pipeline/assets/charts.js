// One way to make a chart: a caption, axes with units, values on hover, and a button that saves it.

// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000", "#8c8c8c"];
const [LIMIT_COLOUR, GREY] = [COLOURS[5], COLOURS[7]];
const SYMBOLS = ["circle", "rect", "triangle", "diamond"];
const colour = (k) => COLOURS[k % COLOURS.length];

const resizer = new ResizeObserver((boxes) => {
  for (const { target } of boxes) {
    const chart = echarts.getInstanceByDom(target);
    if (chart && target.clientWidth > 100 && Math.abs(chart.getWidth() - target.clientWidth) > 2) chart.resize();
  }
});

// No script runs while a page is laid out for paper, so each chart scales as a picture.
addEventListener("beforeprint", () => {
  for (const svg of document.querySelectorAll(".chart svg")) {
    svg.setAttribute("viewBox", `0 0 ${svg.getAttribute("width")} ${svg.getAttribute("height")}`);
  }
});
addEventListener("afterprint", () =>
  document.querySelectorAll(".chart svg").forEach((svg) => svg.removeAttribute("viewBox")),
);

function clear(parent) {
  for (const box of parent.querySelectorAll(".chart")) {
    resizer.unobserve(box);
    echarts.dispose(box);
  }
  parent.replaceChildren();
}

function figure(parent, title, remark, option) {
  const box = el("div", { className: "chart", role: "img", ariaLabel: title });
  const save = el("button", { title: "Save this chart as SVG" }, "SVG");
  const caption = el("span", {}, title, remark && el("small", {}, remark));
  add(parent, "figure", "", el("figcaption", {}, caption, save), box);
  const chart = echarts.init(box, null, { renderer: "svg" });
  chart.setOption({ animation: false, color: COLOURS, backgroundColor: "#fff", ...option });
  resizer.observe(box);
  save.onclick = () => {
    const href = URL.createObjectURL(new Blob([chart.renderToSVGString()], { type: "image/svg+xml" }));
    el("a", { href, download: `${title.replace(/[^\p{L}\p{N}]+/gu, "-")}.svg` }).click();
  };
  return chart;
}

const tip = (title, lines) =>
  el("div", { className: "tip" }, el("b", {}, title), ...lines.map((line) => el("div", {}, line)));

// `x` is {name, labels}, `y` is {name, ...}, and `lines(k)` says what stands at the k-th label.
function plot(parent, title, remark, { x, y, series, legend, lines, digits = 2 }) {
  const named = series.filter((one) => one.name);
  const values = (k) =>
    named.filter((one) => one.data?.[k] != null).map((one) => `${one.name}: ${number(one.data[k], digits)}`);
  const hasBars = series.some((one) => one.type === "bar");
  return figure(parent, title, remark, {
    grid: { left: 66, right: x.right ?? 20, top: legend === false ? 14 : 36, bottom: 46 },
    legend: { show: legend !== false, data: legend || undefined, type: "scroll", top: 2, itemWidth: 20, itemHeight: 9 },
    tooltip: {
      trigger: "axis",
      confine: true,
      formatter: ([{ dataIndex }]) =>
        tip(x.titles?.[dataIndex] ?? String(x.labels[dataIndex]), (lines ?? values)(dataIndex)),
    },
    xAxis: {
      type: "category",
      data: x.labels,
      name: x.name,
      nameLocation: "middle",
      nameGap: x.nameGap ?? 26,
      boundaryGap: hasBars || x.labels.length < 9,
      axisLine: { onZero: false },
      axisLabel: { hideOverlap: true, ...x.axisLabel },
    },
    yAxis: {
      type: "value",
      scale: !hasBars,
      nameLocation: "middle",
      nameGap: 52,
      axisLabel: { formatter: short },
      ...y,
    },
    series,
  });
}

function short(value) {
  const [size, suffix] = Math.abs(value) >= 1e6 ? [1e6, "M"] : Math.abs(value) >= 1e5 ? [1e3, "k"] : [1, ""];
  return (value / size).toLocaleString("en-US", { maximumSignificantDigits: 6 }) + suffix;
}

function line(name, values, color, style = {}, extra = {}) {
  const isLone = values.filter((value) => value != null).length === 1;
  return {
    type: "line",
    name,
    data: values,
    color,
    symbol: "none",
    ...(isLone && { symbol: "circle" }),
    lineStyle: { width: 2, ...style },
    ...extra,
  };
}

const marked = (name, values, k) => line(name, values, colour(k), {}, { symbol: SYMBOLS[k % 4], symbolSize: 6 });
const dashed = (name, values, color) => line(name, values, color, { type: "dashed", width: 1.5 });

// An unseen line along the low edge, and the width stacked on it.
function area(name, low, high, color, opacity = 0.22) {
  const stacked = { stack: `band of ${name}`, stackStrategy: "all", silent: true };
  const widths = low.map((value, k) => (value == null ? null : high[k] - value));
  return [
    line(name, low, color, { width: 0 }, { ...stacked, id: `low ${name}` }),
    line(name, widths, color, { width: 0 }, { ...stacked, id: `width ${name}`, areaStyle: { opacity } }),
  ];
}
