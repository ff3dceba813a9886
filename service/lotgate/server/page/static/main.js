// Asks the service for the chosen factory every two seconds, and redraws what changed.

import { byId, draw, html, quiet } from "./dom.js";
import { ganttChart, spansOf } from "./gantt.js";
import * as panels from "./panels.js";
import { clockOf, length, number } from "./words.js";

const REFRESH_MS = 2000;
const PATIENCE_MS = 15000;
const FIRST_RELEASES = 12;
const MORE_RELEASES = 1000;

const asked = { releases: FIRST_RELEASES, find: "", station: "" };
let allStations = false;
let ganttSpan = null;
let shown = null;
let requests = 0;
let timer = null;

function setStatus(text, tone, notice = "") {
  Object.assign(byId("status"), { textContent: text, className: `pill ${tone}` });
  Object.assign(byId("notice"), { textContent: notice, hidden: !notice });
}

function show({ factories, factory }) {
  shown = factory;
  draw("factory", [factories, factory?.name], () =>
    factories.map((name) => html("option", { value: name }, name)),
  );
  Object.assign(byId("factory"), { value: factory?.name, hidden: !factory });
  document.querySelector("main").hidden = !factory;
  if (!factory) return setStatus("Live", "good", "The service has no factory that you may see.");

  const { plan, now, health } = factory;
  const clock = clockOf(factory.zone);
  const problem = plan?.stale ?? health.failure;
  document.title = `${factory.name} · lotgate`;
  byId("clock").textContent = now === null ? "" : `${clock.full(now)} ${clock.zone}`;
  if (problem)
    setStatus(plan ? "Stale plan" : "No plan", "bad", `No new plan could be made: ${problem}`);
  else setStatus(plan?.provisional ? "Provisional plan" : "Live", "good");

  // Draws a panel that needs a plan, or says that there is none.
  const planned = (id, inputs, build) =>
    draw(id, [factory.zone, plan && inputs()], plan ? build : () => quiet("There is no plan yet."));
  draw("figures", factory, () => panels.figures(factory));
  planned(
    "releases",
    () => [plan.releases, Math.floor(now), asked.find],
    () => panels.releases(factory, clock, asked.find),
  );
  const left = plan ? plan.release_count - plan.releases.length : 0;
  Object.assign(byId("more-releases"), {
    hidden: !left && asked.releases === FIRST_RELEASES,
    textContent: !left
      ? "Show the first"
      : left > MORE_RELEASES
        ? `Show more of ${number(plan.release_count)} releases`
        : `Show all ${number(plan.release_count)} releases`,
  });
  byId("curves").hidden = !plan?.products.length;
  planned(
    "products",
    () => [plan.products, plan.time],
    () => panels.products(plan, clock, factory.unit),
  );
  planned(
    "late",
    () => [plan.late, plan.late_orders, plan.at_risk, plan.explained_at, plan.time, plan.notes],
    () => panels.late(factory, clock),
  );
  byId("corrected").hidden = !plan?.corrections.length;
  planned(
    "corrections",
    () => plan.corrections,
    () => panels.corrections(plan),
  );
  draw("events", factory.events, () => panels.events(factory.events, clock));
  draw("solver", [factory.name, plan?.version, health], () => panels.solver(factory, clock));
  showStations();
  showGantt();
}

function showGantt() {
  const gantt = shown.plan?.gantt;
  const spans = gantt ? spansOf(gantt.span) : [];
  const usual = innerWidth < 700 ? spans.length - 3 : spans.length - 2;
  const span = spans.includes(ganttSpan) ? ganttSpan : spans[Math.max(usual, 0)];
  draw("span", spans, () => spans.map((each) => html("option", { value: each }, length(each))));
  Object.assign(byId("span"), { value: span, hidden: spans.length < 2 });
  draw("gantt", [gantt, span, asked.find], () =>
    gantt
      ? ganttChart(gantt, span, clockOf(shown.zone), asked.find)
      : quiet(shown.plan ? "Playing the plan…" : "There is no plan yet."),
  );
}

function showStations() {
  const { plan, zone } = shown;
  const stations = plan?.stations.rows.length ?? 0;
  byId("all").hidden = stations <= panels.STATIONS_SHOWN;
  byId("all").textContent = allStations
    ? "Show the busiest"
    : `Show all ${number(stations)} stations`;
  const stationView = { all: allStations, filter: asked.station };
  draw("stations", [plan?.stations, plan?.time, stationView], () =>
    plan ? panels.stations(plan, clockOf(zone), stationView) : quiet("There is no plan yet."),
  );
}

async function load() {
  // The origin drops a user and password typed into the address, which fetch would refuse.
  const address = new URL(`page.json${location.search}`, location.origin + location.pathname);
  for (const [key, value] of Object.entries(asked)) address.searchParams.set(key, value);
  const reply = await fetch(address, { signal: AbortSignal.timeout(PATIENCE_MS) });
  return reply.ok ? reply.json() : { refusal: await reply.text() };
}

async function refresh() {
  const mine = ++requests;
  clearTimeout(timer);
  const data = await load().catch(() => ({ refusal: "The service does not answer." }));
  if (mine !== requests) return; // Something else has been asked for since.
  timer = setTimeout(() => whenVisible(refresh), REFRESH_MS);
  document.body.classList.toggle("outdated", "refusal" in data);
  if (!("refusal" in data)) show(data);
  else
    setStatus(
      "Not live",
      "bad",
      `${data.refusal.trim()}${shown ? " What follows is out of date." : ""}`,
    );
}

function whenVisible(action) {
  if (document.hidden) document.addEventListener("visibilitychange", action, { once: true });
  else action();
}

byId("factory").addEventListener("change", ({ target }) => {
  location.search = new URLSearchParams({ factory: target.value });
});
byId("all").addEventListener("click", () => {
  allStations = !allStations;
  showStations();
});
byId("filter").addEventListener("input", ({ target }) => {
  asked.station = target.value.trim().toLowerCase();
  showStations();
  refresh();
});
byId("find").addEventListener("input", ({ target }) => {
  asked.find = target.value.trim().toLowerCase();
  refresh();
});
byId("more-releases").addEventListener("click", () => {
  const all = shown.plan.releases.length === shown.plan.release_count;
  asked.releases = all ? FIRST_RELEASES : asked.releases + MORE_RELEASES;
  refresh();
});
byId("span").addEventListener("change", ({ target }) => {
  ganttSpan = Number(target.value);
  showGantt();
});
refresh();
