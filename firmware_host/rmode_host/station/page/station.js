// Fills the page from the station's JSON. Text is only ever set as text, never as markup.

import { drawChannel, drawChart } from "./chart.js";

const PATIENCE_MS = 5000;
const CHOICES = ["remote", "days", "receiver", "station"];
const UNKNOWN = "–";
const byId = (id) => document.getElementById(id);
const fixed = (value, decimals, unit = "") => (value == null ? null : value.toFixed(decimals) + unit);
const clock = (utc) => `${utc.slice(0, 10)} ${utc.slice(11, 19)} UTC`;

// Each column: its heading, its cell's text, and whether it is a number or a state with a colour.
const PATH_COLUMNS = [
  ["Remote", (path) => path.remote],
  ["Source", (path) => path.source, "state"],
  ["ASF (m)", (path) => fixed(path.asf_m, 2), "number"],
  ["Sigma (m)", (path) => fixed(path.sigma_m, 2), "number"],
  ["Age (s)", (path) => path.age_s, "number"],
  ["Path (km)", (path) => fixed(path.distance_m && path.distance_m / 1000, 2), "number"],
  ["Outliers", (path) => path.outliers, "number"],
  ["Fallback", (path) => (path.has_model ? "fitted model" : "last value")],
];
const TWO_WAY_COLUMNS = [
  ["Method", (path) => path.method, "state"],
  ["Clock (ns)", (path) => fixed(path.clock_ns, 1), "number"],
  ["GNSS apart (ns)", (path) => fixed(path.gnss_ns, 0), "number"],
];
const STATION_COLUMNS = [
  ["Station", (station) => station.name],
  ["Source", (station) => (station.correction_m == null ? "none" : "measured"), "state"],
  ["Correction (m)", (station) => fixed(station.correction_m, 2), "number"],
  ["Sigma (m)", (station) => fixed(station.sigma_m, 2), "number"],
  ["Age (s)", (station) => station.age_s, "number"],
  ["C/N0 (dB-Hz)", (station) => fixed(station.cn0_dbhz, 1), "number"],
  ["Path (km)", (station) => fixed(station.distance_m && station.distance_m / 1000, 2), "number"],
  ["Bursts", (station) => station.bursts, "number"],
  ["On the air as", (station) => station.number, "number"],
];
const RECEIVER_COLUMNS = [
  ["Receiver", (receiver) => receiver.name],
  ["Role", (receiver) => receiver.role],
  ["Delay", (receiver) => (receiver.usable ? "ok" : "none"), "state"],
  ["State", (receiver) => receiver.state],
  ["C/N0 (dB-Hz)", (receiver) => fixed(receiver.cn0_dbhz, 1), "number"],
  ["Clock", (receiver) => receiver.clock_state, "state"],
  ["Loop error (ns)", (receiver) => fixed(receiver.clock_sigma_ns, 1), "number"],
  ["Time from", (receiver) => receiver.utc_source],
  ["Echo check", (receiver) => receiver.echo_check],
  ["Echoes", (receiver) => receiver.echoes, "number"],
  ["Last frame (s)", (receiver) => fixed(receiver.silent_s, 0), "number"],
  ["Port", (receiver) => receiver.port],
];

function element(tag, content, className = "") {
  const node = document.createElement(tag);
  node.append(...[content ?? UNKNOWN].flat());
  node.className = className;
  return node;
}

function fillTable(id, columns, items) {
  const headings = columns.map(([heading, , kind]) => element("th", heading, kind));
  const cell = (item, [heading, text, kind]) => {
    const node = element("td", text(item), kind === "state" ? text(item) : kind);
    node.dataset.heading = heading; // A narrow screen shows it in place of the row of headings.
    return node;
  };
  const cells = (item) => columns.map((column) => cell(item, column));
  byId(id).replaceChildren(element("tr", headings), ...items.map((item) => element("tr", cells(item))));
}

function fillList(id, figures) {
  const known = Object.entries(figures).filter(([, value]) => value != null);
  const pairs = known.map(([name, value]) => [element("dt", name), element("dd", value)]);
  byId(id).replaceChildren(...pairs.map((pair) => element("div", pair)));
}

function showHealth(health, alarms) {
  byId("health").textContent = health;
  byId("health").className = `badge ${health}`;
  const items = alarms.map((alarm) => element("li", alarm, "alarm"));
  byId("alarms").replaceChildren(...(items.length ? items : [element("li", "None", "ok")]));
}

function showWeather(weather) {
  byId("observed").textContent = weather ? clock(weather.utc) : "none in the last two hours";
  fillList("weather", {
    Air: fixed(weather?.air_c, 1, " °C"),
    Water: fixed(weather?.water_c, 1, " °C"),
    Wind: fixed(weather?.wind_m_s, 1, " m/s"),
    From: fixed(weather?.wind_deg, 0, "°"),
    Pressure: fixed(weather?.pressure_hpa, 1, " hPa"),
    Humidity: fixed(weather?.humidity_pct, 0, " %"),
    Sky: weather?.condition,
  });
}

function showBroadcast(broadcast) {
  const last = broadcast?.last_sent_utc && clock(new Date(1000 * broadcast.last_sent_utc).toISOString());
  byId("sent").textContent = broadcast ? (last ? `last sent ${last}` : "nothing sent yet") : "";
  fillList("broadcast", {
    State: broadcast ? "on" : "off",
    Sent: broadcast?.sent,
    Refused: broadcast?.refused,
    Unanswered: broadcast?.unanswered,
    "Slots in use": broadcast?.slots_in_use,
  });
}

function showStatus(status) {
  document.title = byId("name").textContent = status.name || "rmode station";
  byId("simulated").hidden = !status.simulated;
  const source = status.time_source === "gnss" ? "GNSS" : "the computer's clock";
  byId("time").textContent = `${clock(status.utc)}, from ${source}`;
  const words = ({ subject, message }) => (subject ? `${subject}: ${message}` : message);
  showHealth(status.health, status.alarms.map(words));
  const twoWay = status.paths.some((path) => path.method) ? TWO_WAY_COLUMNS : [];
  fillTable("paths", [...PATH_COLUMNS, ...twoWay], status.paths);
  fillTable("receivers", RECEIVER_COLUMNS, status.receivers);
  showWeather(status.weather);
  showBroadcast(status.broadcast);
  if (offer("remote", status.paths.map((path) => path.remote))) {
    const option = ({ name }, place) => new Option(name, place, false, place === 1);
    byId("receiver").replaceChildren(...status.receivers.map(option));
  }
  for (const section of document.querySelectorAll(".of-paths")) section.hidden = !status.paths.length;
  for (const section of document.querySelectorAll(".of-monitor")) section.hidden = !status.monitor;
  if (status.monitor) showMonitor(status.monitor);
}

function showMonitor({ silent_s: silentS, stations }) {
  byId("framed").textContent = `last frame ${silentS.toFixed(0)} s ago`;
  fillTable("stations", STATION_COLUMNS, stations);
  offer("station", stations.map((station) => station.name));
}

// Says whether the choices have changed.
function offer(id, names) {
  const changed = String(names) !== String([...byId(id).options].map((option) => option.value));
  if (changed) byId(id).replaceChildren(...names.map((name) => new Option(name, name)));
  return changed;
}

async function get(route) {
  const answer = await fetch(route, { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (!answer.ok) throw new Error(`${route}: ${answer.status}`);
  return answer.json();
}

async function updateStatus() {
  const status = await get("api/status").catch(() => null);
  document.body.classList.toggle("stale", !status);
  if (status) showStatus(status);
  else showHealth("failed", ["The station does not answer, so the figures below are old"]);
}

async function updateChart(name) {
  if (byId(name).parentElement.hidden) return;
  const query = () => String(new URLSearchParams(CHOICES.map((id) => [id, byId(id).value])));
  const asked = query();
  const series = await get(`api/${name}?${asked}`).catch(() => null);
  if (!series) byId(name).replaceChildren();
  else if (asked === query()) (name === "channel" ? drawChannel : drawChart)(byId(name), series);
}

async function repeat(update, seconds) {
  await update();
  setTimeout(repeat, 1000 * seconds, update, seconds);
}

const updateCharts = () => ["recent", "history", "channel", "monitor"].forEach(updateChart);
await repeat(updateStatus, 1);
repeat(() => updateChart("recent"), 2);
repeat(() => updateChart("monitor"), 2);
repeat(() => updateChart("history"), 30);
repeat(() => updateChart("channel"), 1);
document.addEventListener("change", updateCharts);
window.addEventListener("resize", updateCharts);
