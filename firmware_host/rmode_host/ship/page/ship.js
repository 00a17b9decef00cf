// Users' text only ever goes into textContent.

import { SeaMap } from "./map.js";

const KNOTS = 3600 / 1852;
const TRACK_EVERY = 5;
const GRAVE = ["gnss", "no_fix", "page"];
const GNSS = { none: "not heard", lost: "lost", unchecked: "not checked" };
const byId = (id) => document.getElementById(id);
const figure = (value, places, unit = "") => (value == null ? "–" : value.toFixed(places) + unit);

let map, status, track = [], polls = 0, coastDrawn = false;

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function put(id, text, className) {
  byId(id).textContent = text;
  if (className !== undefined) byId(id).className = className;
}

function angle(degrees, digits, hemispheres) {
  const thousandths = Math.round(Math.abs(degrees) * 60000);
  const whole = String(Math.floor(thousandths / 60000)).padStart(digits, "0");
  const minutes = ((thousandths % 60000) / 1000).toFixed(3).padStart(6, "0");
  return `${whole}° ${minutes}′ ${hemispheres[Number(degrees < 0)]}`;
}

function showFix(fix) {
  const usable = fix?.usable, checked = fix?.status !== "no_redundancy";
  const word = usable ? (checked ? "Fix" : "Fix, unprotected") : "No fix";
  put("state", word, `badge ${usable ? (checked ? "good" : "caution") : "bad"}`);
  put("lat", usable ? angle(fix.lat, 2, "NS") : "No position");
  put("lon", usable ? angle(fix.lon, 3, "EW") : "\u00a0");
  put("bound", figure(fix?.bound_m && Math.ceil(fix.bound_m), 0, " m"));
  put("speed", figure(fix?.speed_m_s && fix.speed_m_s * KNOTS, 1, " kn"));
  put("course", figure(fix?.course_deg && Math.round(fix.course_deg) % 360, 0, "°"));
  put("age", figure(fix?.correction_age_s, 0, " s old"));
}

function showGnss({ state, apart_m: apart, limit_m: limit }) {
  const compared = `${figure(apart, 0, " m")} away, of ${figure(limit, 0, " m")} allowed`;
  put("gnss", GNSS[state] ?? (apart === null ? state : compared), state);
}

function showAlarms(alarms) {
  const items = alarms
    .toSorted((a, b) => GRAVE.includes(b.code) - GRAVE.includes(a.code))
    .map(({ code, subject, message }) =>
      element("li", subject ? `${subject}: ${message}` : message, GRAVE.includes(code) ? "grave" : ""));
  // A screen reader would read an unchanged list out again.
  if (items.map((item) => item.textContent).join("") !== byId("alarms").textContent) {
    byId("alarms").replaceChildren(...items);
  }
}

function stationRow(station) {
  const row = document.createElement("tr");
  row.append(
    element("td", station.name),
    element("td", station.state, station.state),
    element("td", figure(station.cn0_dbhz, 0)),
    element("td", figure(station.age_s, 0, " s")),
    element("td", figure(station.correction_age_s, 0, " s")),
  );
  return row;
}

function show() {
  put("name", (document.title = status.name || "rmode ship"));
  put("time", status.utc ? `${status.utc.slice(11, 19)} UTC` : "");
  byId("simulated").hidden = !status.simulated;
  showFix(status.fix);
  showGnss(status.gnss);
  showAlarms(status.alarms);
  byId("stations").replaceChildren(...status.stations.map(stationRow));
  map.draw(status, track);
}

/** An old position must never pass for a present one. */
function showSilence() {
  showFix(null);
  put("gnss", "–", "");
  showAlarms([{ code: "page", message: "rmode ship does not answer, so there is no position" }]);
  if (map) map.draw((status = { ...status, fix: null }), track);
}

async function ask(route) {
  const answer = await fetch(route, { signal: AbortSignal.timeout(4000) });
  if (!answer.ok) throw new Error(answer.statusText);
  return answer.json();
}

async function poll() {
  let stale = false;
  try {
    if (polls++ % TRACK_EVERY === 0) track = await ask("api/track");
    status = await ask("api/status");
    map ??= new SeaMap(byId("map"), [status.stations[0].lat, status.stations[0].lon]);
    show();
    if (polls === 1 && location.hash === "#close") byId("close").click();
    if (!coastDrawn) {
      coastDrawn = true;
      fetch("api/coastline")
        .then(async (answer) => map.setCoastline(await answer.json()))
        .catch(() => (coastDrawn = false));
    }
  } catch {
    stale = true;
    showSilence();
  }
  document.body.classList.toggle("stale", stale);
  setTimeout(poll, 1000);
}

function setNight(night) {
  document.documentElement.classList.toggle("night", night);
  put("theme", night ? "Day" : "Night");
}

const chosen = localStorage.getItem("night");
setNight(chosen ? chosen === "true" : matchMedia("(prefers-color-scheme: dark)").matches);
byId("theme").onclick = () => {
  const night = !document.documentElement.classList.contains("night");
  localStorage.setItem("night", night);
  setNight(night);
};

const zooms = {
  nearer: () => map.zoomBy(2),
  further: () => map.zoomBy(0.5),
  close: () => map.showAround(Math.max(4 * (status.fix?.bound_m ?? 0), 1.3 * status.gnss.apart_m, 100)),
  all: () => map.showAll(),
};
for (const [id, zoom] of Object.entries(zooms)) {
  byId(id).onclick = () => {
    if (!map) return;
    zoom();
    map.draw(status, track);
  };
}
new ResizeObserver(() => map?.draw(status, track)).observe(byId("chart"));
poll();
