// Draws a series from api/recent, api/history or api/channel into an <svg>.

const MARGIN = { left: 44, right: 18, top: 8, bottom: 22 };
const DAY_S = 86400;
const TIME_STEPS_S = [120, 300, 6 * 3600, DAY_S / 2, ...[1, 2, 7, 14, 61, 122].map((n) => n * DAY_S)];
const LEAST_SPAN_M = 0.5;
const [LEAST_DB, MOST_DB] = [-70, 5];

function shape(tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

function multiples(step, least, most) {
  const first = Math.ceil(least / step);
  return Array.from({ length: Math.floor(most / step) - first + 1 }, (_, n) => (first + n) * step);
}

function roundStep(rough) {
  const decade = 10 ** Math.floor(Math.log10(rough));
  return decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
}

function timeLabel(unixS) {
  const iso = new Date(1000 * unixS).toISOString();
  return unixS % DAY_S ? iso.slice(11, 16) : iso.slice(5, 10);
}

// Unbroken stretches from one source, so that no line is drawn across a gap.
function stretches({ points, step_s: stepS }) {
  const all = [];
  const open = new Map();
  for (const [time, source, value, low, high] of points) {
    let stretch = open.get(source);
    if (!stretch || time - stretch.points.at(-1).time > stepS) {
      stretch = { source, points: [] };
      open.set(source, stretch);
      all.push(stretch);
    }
    stretch.points.push({ time, value, low, high });
  }
  return all;
}

function drawEmpty(svg, why) {
  svg.replaceChildren(shape("text", { x: "50%", y: "50%", "text-anchor": "middle" }, why));
}

function levelLine(y, right, label) {
  const place = { x: MARGIN.left - 6, y: y + 4, "text-anchor": "end" };
  return [shape("path", { class: "grid", d: `M${MARGIN.left},${y}H${right}` }), shape("text", place, label)];
}

function timeLine(x, bottom, label) {
  const place = { x, y: bottom + MARGIN.bottom - 6, "text-anchor": "middle" };
  return [shape("path", { class: "grid", d: `M${x},${MARGIN.top}V${bottom}` }), shape("text", place, label)];
}

export function drawChannel(svg, { points, paths }) {
  if (!points.length) return drawEmpty(svg, "No channel frames are coming");
  const { width, height } = svg.getBoundingClientRect();
  const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
  const delays = [...points, ...paths].map(([us]) => us);
  const [first, last] = [Math.min(...delays), Math.max(...delays)];
  const x = (us) => MARGIN.left + (right - MARGIN.left) * (us - first) / (last - first);
  const y = (db) => bottom - (bottom - MARGIN.top) * (Math.max(db, LEAST_DB) - LEAST_DB) / (MOST_DB - LEAST_DB);
  const stepUs = roundStep((last - first) / (width / 70));
  const label = ([us, db]) => shape("text", { x: x(us) + 5, y: y(db) - 3 }, `${us.toFixed(1)} µs, ${db.toFixed(0)} dB`);
  svg.replaceChildren(
    ...multiples(20, LEAST_DB, MOST_DB).flatMap((db) => levelLine(y(db), right, db)),
    ...multiples(stepUs, first, last).flatMap((us) => timeLine(x(us), bottom, us)),
    shape("path", { class: "line measured", d: `M${points.map(([us, db]) => `${x(us)},${y(db)}`).join("L")}` }),
    ...paths.map(([us, db]) => shape("path", { class: "line model", d: `M${x(us)},${bottom}V${y(db)}` })),
    ...paths.slice(1).map(label),
  );
}

export function drawChart(svg, series) {
  if (!series.points.length) return drawEmpty(svg, "No corrections in this span");
  const { width, height } = svg.getBoundingClientRect();
  const lowest = Math.min(...series.points.map((point) => point[3]));
  const highest = Math.max(...series.points.map((point) => point[4]));
  const padding = Math.max(0.08 * (highest - lowest), (LEAST_SPAN_M - highest + lowest) / 2);
  const [least, most] = [lowest - padding, highest + padding];
  const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
  const spanS = series.end_s - series.start_s;
  const x = (time) => MARGIN.left + (right - MARGIN.left) * Math.max(time - series.start_s, 0) / spanS;
  const y = (metres) => bottom - (bottom - MARGIN.top) * (metres - least) / (most - least);

  const nodes = [];
  const stepM = roundStep((most - least) / 6);
  for (const metres of multiples(stepM, least, most)) {
    nodes.push(...levelLine(y(metres), right, metres.toFixed(stepM < 1 ? 1 : 0)));
  }
  const stepS = TIME_STEPS_S.find((step) => spanS / step <= width / 70) ?? spanS;
  for (const time of multiples(stepS, series.start_s, series.end_s)) {
    nodes.push(...timeLine(x(time), bottom, timeLabel(time)));
  }
  for (const { source, points } of stretches(series)) {
    const along = (key) => points.map((point) => `${x(point.time)},${y(point[key])}`);
    const outline = [...along("high"), ...along("low").reverse()];
    nodes.push(shape("path", { class: `band ${source}`, d: `M${outline.join("L")}Z` }));
    // A line of no length still shows a lone point.
    nodes.push(shape("path", { class: `line ${source}`, d: `M${along("value").join("L")}h0` }));
  }
  svg.replaceChildren(...nodes);
}
