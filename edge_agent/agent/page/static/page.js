// Everything from the agent goes in as text, never as markup.
import { drawPlan, drawRecord } from "./charts.js";

const STATUS_EVERY_MS = 3000;
const CHART_EVERY_MS = 20000;
const RECORD_EVERY_MS = 300000;
const PATIENCE_MS = 30000;
const OPTIONAL = ["heat_target", "cool_target", "frost_floor"];
const byId = (id) => document.getElementById(id);
const limits = byId("limits-form");

let wishes = null;
let editing = false;
let cent = "c";
let latest = 0;
let changing = 0;

const inOwnCents = (text) => text.replaceAll(" c/kWh", ` ${cent}/kWh`);
const degreesPerKelvin = () => (wishes.units === "F" ? 1.8 : 1);

function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

async function ask(path, options) {
  // From the origin, since fetch refuses a URL that carries the password.
  const reply = await fetch(location.origin + path, options);
  const body = await reply.json();
  if (!reply.ok) throw new Error(body.error);
  return body;
}

function card(device) {
  const section = byId("card").content.cloneNode(true);
  section.querySelector("h2").textContent = `${device.title}: ${device.doing}`;
  section.querySelector("p").textContent = inOwnCents(device.why);
  for (const [name, value] of Object.entries(device.rows)) {
    section.querySelector("dl").append(element("dt", name), element("dd", inOwnCents(value)));
  }
  return section;
}

function alarm({ code, subject, detail, sentence, cure }) {
  const box = element("p", cure);
  box.prepend(element("strong", sentence));
  box.append(element("small", `${subject}: ${detail} (${code})`));
  return box;
}

function show(status) {
  cent = status.cent_sign;
  byId("name").textContent = status.name;
  byId("alarms").replaceChildren(...status.alarms.map(alarm), ...status.offline.map((t) => element("p", t)));
  byId("price").textContent = status.price === null ? "none" : `${status.price.toFixed(1)} ${cent}/kWh`;
  const { kwh, cents } = status.today;
  byId("today").textContent = `${kwh.toFixed(1)} kWh, ${cents.toFixed(0)} ${cent}`;
  byId("devices").replaceChildren(...status.devices.map(card));
  wishes = status.thermostat;
  for (const section of document.querySelectorAll(".thermostat")) section.hidden = !wishes;
  if (wishes) showWishes();
}

function showWishes() {
  const degrees = (value) => (value === null ? "no reading" : `${value.toFixed(1)} °${wishes.units}`);
  byId("indoor").textContent = degrees(wishes.indoor);
  const pair = () => `${wishes.heat_target.toFixed(1)} to ${degrees(wishes.cool_target)}`;
  byId("target").textContent = wishes.is_away ? "away" : wishes.has_two_targets ? pair() : degrees(wishes.target);
  byId("hold").hidden = !wishes.hold_hours;
  byId("hold").firstChild.textContent = `Held for ${wishes.hold_hours.toFixed(1)} more hours.`;
  byId("away").checked = wishes.away;
  for (const id of ["slider", "mode", "units"]) {
    if (!byId(id).matches(":active")) byId(id).value = wishes[id];
  }
  if (!editing) {
    limits.min.value = wishes.min;
    limits.max.value = wishes.max;
    for (const name of OPTIONAL) limits[name].value = wishes[name] ?? "";
    limits.ahead.value = +(wishes.ahead_k * degreesPerKelvin()).toFixed(1);
    limits.schedule.value = wishes.schedule.join("\n");
  }
}

// An answer that a later change has overtaken is not shown, or it would put a control back.
async function change(asked, accepted = () => {}) {
  const headers = { "Content-Type": "application/json" };
  const body = JSON.stringify(asked), signal = AbortSignal.timeout(PATIENCE_MS);
  const number = ++latest;
  changing++;
  try {
    const status = await ask("/api/settings", { method: "POST", headers, body, signal });
    byId("refusal").hidden = true;
    accepted();
    if (number === latest) show(status);
  } catch (error) {
    Object.assign(byId("refusal"), { hidden: false, textContent: error.message });
  } finally {
    changing--;
  }
}

// A bare number is in the unit that the page shows.
const withUnit = (typed) => String(typed).trim().replace(/\d$/, `$&${wishes.units}`);

function step(sign) {
  const size = wishes.units === "F" ? 1 : 0.5;
  const moved = (name) => withUnit((wishes[name] = (Math.round(wishes[name] / size) + sign) * size));
  if (wishes.has_two_targets) return change({ heat_target: moved("heat_target"), cool_target: moved("cool_target") });
  const hold = wishes.hold_hours ? { hours: wishes.hold_hours } : {};
  change({ target: moved("target"), ...hold });
}

byId("colder").onclick = () => step(-1);
byId("warmer").onclick = () => step(1);
byId("end-hold").onclick = () => change({ hours: 0 });
byId("away").onchange = (event) => change({ away: event.target.checked });
for (const id of ["slider", "mode", "units"]) {
  byId(id).onchange = (event) => change({ [id]: event.target.value });
}
byId("hold-form").onsubmit = (event) => {
  event.preventDefault();
  const { target, hours } = event.target.elements;
  change({ target: withUnit(target.value), hours: Number(hours.value) });
};
limits.oninput = () => (editing = true);
limits.onsubmit = (event) => {
  event.preventDefault();
  const schedule = limits.schedule.value.split("\n").filter((line) => line.trim()).map(withUnit);
  const asked = { min: withUnit(limits.min.value), max: withUnit(limits.max.value), schedule };
  for (const name of OPTIONAL) asked[name] = withUnit(limits[name].value) || null;
  asked.ahead_k = limits.ahead.value / degreesPerKelvin();
  change(asked, () => (editing = false));
};

async function refresh() {
  if (changing) return;
  const number = latest;
  try {
    const status = await ask("/api/status");
    if (number === latest) show(status);
  } catch {
    byId("alarms").replaceChildren(element("p", "The thermostat does not answer."));
  }
}

async function draw() {
  const history = wishes && await ask("/api/history").catch(() => null);
  if (history) drawPlan(history);
}

async function showRecord() {
  const week = await ask("/api/record?days=7").catch(() => null);
  if (!week) return null;
  byId("week").textContent = `${week.kwh.toFixed(1)} kWh, ${week.cents.toFixed(0)} ${cent}`;
  const days = week.duration_s / 86400;
  const covered = days < 2 ? `${(days * 24).toFixed(1)} hours` : `${days.toFixed(1)} days`;
  byId("week-note").textContent = [
    days < 6.9 ? `The record covers only ${covered} of that week.` : "",
    week.unpriced_kwh >= 0.05 ? `The cost leaves out ${week.unpriced_kwh.toFixed(1)} kWh that had no price.` : "",
  ].join(" ");
  const period = byId("days").value;
  const record = period === "7" ? week : await ask(`/api/record?days=${period}`).catch(() => null);
  if (!record || !window.Plotly) return week;
  const hasLine = record.unix_s.length > 1;
  byId("record").hidden = !hasLine;
  byId("no-record").hidden = hasLine;
  if (hasLine) drawRecord(record, cent);
  return week;
}

// A young record is cheap to read, and changes most.
async function keepShowingRecord() {
  const week = await showRecord();
  setTimeout(keepShowingRecord, week?.duration_s < 86400 ? CHART_EVERY_MS : RECORD_EVERY_MS);
}

byId("days").onchange = showRecord;

await refresh();
setInterval(refresh, STATUS_EVERY_MS);
// The plotting library is large, so the controls do not wait for it.
const script = Object.assign(document.createElement("script"), { src: "plotly.js" });
script.onload = () => {
  draw().then(() => setInterval(draw, CHART_EVERY_MS));
  keepShowingRecord();
};
document.head.append(script);
