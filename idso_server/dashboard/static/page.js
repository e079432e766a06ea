// Polls the API and fills the page. Text goes in only as text, never as markup.
import { drawCurve, drawHistory } from "./charts.js";

const STATUS = {
  free: "the supply price holds",
  limited: "set to hold the limit",
  tracking: "set to match the target",
  infeasible: "the goal is out of reach",
};
const STANDING = { ...STATUS, free: "follows the price from above", silent: "silent" };
const KINDS = { limit: "limit", export_limit: "export limit", target: "target" };
const GROUPS = { silent: "Silent", late: "Late", straying: "Not following their bids" };

let cent = "¢";

const $ = (id) => document.getElementById(id);
const number = (value, digits = 0) => value.toLocaleString("en", { maximumFractionDigits: digits });
const kw = (watts) => `${number(watts / 1000, Math.abs(watts) < 1e5 ? 1 : 0)} kW`;
const when = (time) => new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

async function api(path, options = {}) {
  const url = new URL(`api/v1/${path}`, location.origin + location.pathname);
  const response = await fetch(url, { signal: AbortSignal.timeout(10000), ...options });
  const body = await response.json();
  if (!response.ok) throw new Error(body.detail);
  return body;
}

// Runs `show` only when the data has changed, so that a click or a selection is not lost.
const lastShown = new Map();
async function ifChanged(key, data, show) {
  const text = JSON.stringify(data);
  if (lastShown.get(key) === text) return;
  await show(data);
  lastShown.set(key, text);
}

function showTroubles([troubles, healthy]) {
  $("troubles").replaceChildren(...troubles.map((text) => element("li", text)));
  $("troubles").className = healthy ? "" : "grave";
}

function showRound({ latest, measured, groups, curve }) {
  const kinds = Object.keys(KINDS).filter((kind) => latest[`${kind}_w`] !== null);
  const goal = kinds.map((kind) => `${KINDS[kind]} ${kw(latest[`${kind}_w`])}`).join(", ") || "no limit";
  const texts = {
    round: `Round of ${when(latest.round * 1000)}`,
    load: kw(measured ? measured.measured_w : latest.cleared_w + latest.unresponsive_w),
    goal: measured ? goal : `expected; ${goal}`,
    price: `${number(latest.price, 3)} ${cent}`,
    status: STATUS[latest.status],
    devices: number(latest.devices),
    bids: latest.expected ? `${number(latest.bids)} of ${number(latest.expected)} bids arrived` : "",
  };
  const names = [];
  for (const [key, title] of Object.entries(GROUPS)) {
    const group = groups[key];
    texts[key] = group ? number(group.count) : "–";
    if (!group?.count) continue;
    const more = group.count - group.names.length;
    const list = group.names.join(", ") + (more ? ` and ${number(more)} more` : "");
    names.push(element("dt", title), element("dd", list));
  }
  for (const [id, text] of Object.entries(texts)) $(id).textContent = text;
  $("names").replaceChildren(...names);
  $("watch").hidden = !names.length;
  drawCurve(curve, latest);
}

function showMarkets(markets) {
  $("tree").hidden = markets.length < 2;
  $("markets").replaceChildren(...markets.map(({ market, depth, load_w, limit_w, price, devices, status }) => {
    const cells = [
      depth ? `└ ${market}` : market,
      status === "silent" ? "–" : kw(load_w),
      limit_w === null ? "–" : kw(limit_w),
      status === "silent" ? "–" : `${number(price, 3)} ${cent}`,
      number(devices),
      (depth ? STANDING : STATUS)[status],
    ];
    const row = element("tr", ...cells.map((text) => element("td", text)));
    row.className = status;
    row.firstChild.style.paddingLeft = `${Math.min(depth, 12) * 1.2}em`;
    return row;
  }));
}

function showTable(id, rows) {
  $(id).closest("section").hidden = !rows.length;
  $(id).replaceChildren(...rows.map((cells) => element("tr", ...cells.map((text) => element("td", text)))));
}

const visitRow = ({ participant, alarms, since, heard }) => (
  [participant, alarms.join(", "), when(since * 1000), when(heard * 1000)]
);
const feedRow = ({ name, origin, words }) => [name, origin, words];

function showGoals({ editable, goals }) {
  $("desk").hidden = !editable;
  $("goals").replaceChildren(...goals.map((goal) => {
    const what = goal.kw === null ? `No ${KINDS[goal.kind]}` : `${kw(goal.kw * 1000)} ${KINDS[goal.kind]}`;
    const button = element("button", "Delete");
    button.onclick = () => change("DELETE", `goals/${goal.id}`);
    const until = goal.end ? ` until ${when(goal.end)}` : "";
    return element("li", `${what} from ${when(goal.start)}${until}`, button);
  }));
}

async function change(method, path, goal) {
  try {
    const headers = { Authorization: `Bearer ${$("order").token.value.trim()}` };
    const { stored } = await api(path, { method, headers, body: JSON.stringify(goal) });
    $("answer").textContent = stored ? "Done." : "Done, but not in a ledger: a restart would undo it.";
  } catch (error) {
    $("answer").textContent = `Not done: ${error.message}`;
  }
}

$("order").onsubmit = (event) => {
  event.preventDefault();
  const { kind, kw, start, end } = Object.fromEntries(new FormData(event.target));
  const time = (typed) => (typed ? new Date(typed).toISOString() : null);
  change("POST", "goals", { kind, kw: kw === "" ? null : Number(kw), start: time(start), end: time(end) });
};

async function refresh() {
  try {
    const { market, markets, visits, feeds, cent_sign, troubles, healthy, now, ...round } = await api("state");
    $("market").textContent = market;
    cent = cent_sign;
    for (const sign of document.querySelectorAll(".cent")) sign.textContent = cent;
    await ifChanged("troubles", [troubles, healthy], showTroubles);
    await ifChanged("markets", markets, showMarkets);
    await ifChanged("visits", visits.map(visitRow), (rows) => showTable("visits", rows));
    await ifChanged("feeds", feeds.map(feedRow), (rows) => showTable("feeds", rows));
    await ifChanged("goals", await api("goals"), showGoals);
    if (round.latest) {
      await ifChanged("round", [round, $("span").value], async () => {
        drawHistory(await api(`rounds?last=${$("span").value}`));
        showRound(round);
      });
    }
  } catch (error) {
    const trouble = `The server does not answer (${error.message}). The figures below are old.`;
    await ifChanged("troubles", [[trouble], false], showTroubles);
  }
  setTimeout(refresh, 1000);
}

refresh();
