// Asks the service for the chosen factory every two seconds, and redraws what changed.

import { byId, draw, html, quiet } from "./dom.js";
import * as panels from "./panels.js";
import { clockOf, number } from "./words.js";

const REFRESH_MS = 2000;
const PATIENCE_MS = 15000;

const stationView = { all: false, filter: "" };
let shown = null;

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
  else setStatus("Live", "good");

  const planned = (id, inputs, build) =>
    draw(id, [factory.zone, plan && inputs()], plan ? build : () => quiet("There is no plan yet."));
  draw("figures", factory, () => panels.figures(factory));
  planned(
    "releases",
    () => [plan.releases, Math.floor(now)],
    () => panels.releases(plan.releases, now, clock),
  );
  planned(
    "products",
    () => [plan.products, plan.time],
    () => panels.products(plan, clock),
  );
  planned(
    "late",
    () => [plan.late, plan.late_orders, plan.explained_at, plan.time, plan.notes],
    () => panels.late(plan, clock),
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
}

function showStations() {
  const { plan, zone } = shown;
  const stations = plan?.stations.rows.length ?? 0;
  byId("station-tools").hidden = stations <= panels.STATIONS_SHOWN;
  byId("all").textContent = stationView.all
    ? "Show the busiest"
    : `Show all ${number(stations)} stations`;
  draw("stations", [plan?.stations, plan?.time, stationView], () =>
    plan ? panels.stations(plan, clockOf(zone), stationView) : quiet("There is no plan yet."),
  );
}

async function load() {
  // The origin drops a user and password typed into the address, which fetch would refuse.
  const address = new URL(`page.json${location.search}`, location.origin + location.pathname);
  const reply = await fetch(address, { signal: AbortSignal.timeout(PATIENCE_MS) });
  return reply.ok ? reply.json() : { refusal: await reply.text() };
}

async function refresh() {
  const data = await load().catch(() => ({ refusal: "The service does not answer." }));
  setTimeout(() => whenVisible(refresh), REFRESH_MS);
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
  stationView.all = !stationView.all;
  showStations();
});
byId("filter").addEventListener("input", ({ target }) => {
  stationView.filter = target.value.trim().toLowerCase();
  showStations();
});
refresh();
