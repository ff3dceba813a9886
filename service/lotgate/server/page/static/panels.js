// One function for each panel of the page.

import { loadMap, productChart } from "./charts.js";
import { html, quiet, table } from "./dom.js";
import { count, length, number } from "./words.js";

export const STATIONS_SHOWN = 12;

const METHODS = {
  lp: "LP was whole",
  dive: "LP and dive",
  mip: "MIP",
  rounded: "LP, releases rounded",
};

const CORRECTED = { mtbf: "Time between failures", mttr: "Repair time", time: "Step time" };

const more = (shown, all, what) => all > shown && quiet(`The ${shown} ${what} of ${number(all)}.`);

export function figures(factory) {
  const { plan } = factory;
  const figure = (label, value, detail, alarming = false) =>
    html(
      "div",
      { class: alarming ? "figure alarming" : "figure" },
      html("span", {}, label),
      html("b", {}, value === undefined ? "–" : number(value)),
      html("small", {}, detail),
    );
  return [
    figure(
      "Lots to start in 24 h",
      plan?.lots_within_a_day,
      `of ${number(plan?.lots_to_release ?? 0)}`,
    ),
    figure(
      "Late orders",
      plan?.late_orders,
      `of ${number(plan?.orders ?? 0)}`,
      plan?.late_orders > 0,
    ),
    figure("Lots on the floor", factory.lots, `${number(factory.held)} held`),
    figure("Finished stock", factory.stock, factory.unit),
    figure("Machines down", factory.down, `of ${number(factory.machines)}`, factory.down > 0),
  ];
}

const counted = (unit) => (unit === "pieces" ? ">Pieces" : ">Lots");

export function releases({ plan, now, unit }, clock, find) {
  if (!plan.releases.length)
    return quiet(find ? "No release has that order or product." : "Nothing needs to be released.");
  const rows = plan.releases.map((release) => [
    clock.full(release.time),
    release.time - now < 0.5 ? html("b", { class: "now" }, "now") : length(release.time - now),
    [release.order || "stock", release.hot && html("em", {}, "hot")],
    release.product,
    number(release.quantity),
  ]);
  return table(["Time", ">In", "Order", "Product", counted(unit)], rows);
}

export function products(plan, clock, unit) {
  const charts = plan.products.map((each) => productChart(each, plan.forecast_at, clock, unit));
  const shown = more(charts.length, plan.product_count, "products furthest behind");
  return [html("div", { class: "charts" }, charts), shown];
}

export function late({ plan, unit, due_at_days_end: atDaysEnd }, clock) {
  const notes = plan.notes.map((text) => html("p", {}, text));
  if (!plan.late.length) return [quiet("Every planned order is expected on time."), notes];
  const current = plan.explained_at >= plan.time;
  const unexplained = current ? "No single cause stands out." : "Working out why…";
  const due = (time) =>
    atDaysEnd && clock.time(time) === "00:00"
      ? clock.full(time - 1).replace("23:59", "24:00")
      : clock.full(time);
  const entry = (order) =>
    html(
      "li",
      {},
      html(
        "p",
        {},
        html("b", {}, order.order),
        ` ${count(order.lots, unit.slice(0, -1))} of ${order.product}, due ${due(order.due)}`,
      ),
      order.lateness
        ? html("b", { class: "late" }, `${order.ready ? "" : "over "}${length(order.lateness)} late`)
        : html("b", { class: "risk" }, `${number(100 * order.chance)}% on time`),
      order.lateness > 0 && (order.causes.length ? order.causes : [unexplained]).map(quiet),
    );
  return [
    html("ul", {}, plan.late.map(entry)),
    more(plan.late.length, plan.late_orders + plan.at_risk, "worst"),
    plan.explained_at && !current && quiet(`Reasons are as of ${clock.full(plan.explained_at)}.`),
    notes,
  ].flat();
}

export function stations(plan, clock, { all, filter }) {
  const found = plan.stations.rows.filter((row) => row.name.toLowerCase().includes(filter));
  const stopped = found
    .slice(STATIONS_SHOWN)
    .filter((row) => row.down)
    .slice(0, STATIONS_SHOWN / 2);
  const rows = all ? found : [...found.slice(0, STATIONS_SHOWN), ...stopped];
  return loadMap(rows, plan.stations.step, plan.forecast_at, clock);
}

export function corrections(plan) {
  const rows = plan.corrections.map((each) => [
    each.product ? `${each.product}, ${each.step}` : each.station,
    CORRECTED[each.key],
    each.declared_minutes === null ? "none" : length(each.declared_minutes),
    length(each.observed_minutes),
    number(each.observations),
  ]);
  return [
    table(["Of", "Value", ">Declared", ">Observed", ">Seen"], rows),
    more(rows.length, plan.correction_count, "first"),
  ];
}

export function events(list, clock) {
  if (!list.length) return quiet("No event has come since the service started.");
  const rows = list.map((event) => [
    clock.full(event.time),
    html("span", { class: event.kind }, event.kind.replaceAll("_", " ").replace("wip", "WIP")),
    event.subject,
  ]);
  return table(["Time", "Event", "About"], rows);
}

export function solver({ plan, health, solves }, clock) {
  const rebuilds = Object.entries(health.rebuilds).map(([reason, times]) => `${times} (${reason})`);
  const rows = [
    ...(plan ? planRows(plan, clock) : []),
    ["Plans made", number(solves)],
    ["Model rebuilds", rebuilds.join(", ") || "none"],
    ["Worker restarts", health.worker_restarts ? number(health.worker_restarts) : "none"],
    ...(health.licence_expiry
      ? [["Licence until", new Date(health.licence_expiry * 60000).toISOString().slice(0, 10)]]
      : []),
  ];
  return html(
    "dl",
    {},
    rows.flatMap(([term, value]) => [html("dt", {}, term), html("dd", {}, value)]),
  );
}

function planRows({ version, time, solve, wip_age: age }, clock) {
  const gap = `, gap ${number(100 * solve.gap, 1)}%${solve.status === "gap_missed" ? " (missed)" : ""}`;
  return [
    ["Plan", `${version}, from ${clock.full(time)}`],
    ["Policy", `${solve.policy}, ${solve.formulation} model`],
    ["Solver", `${solve.solver}: ${solve.solver_reason}`],
    ["Reached by", METHODS[solve.method] + (solve.status === "relaxed" ? "" : gap)],
    ["Solve", `${number(1000 * solve.seconds)} ms, ${count(solve.iterations, "iteration")}`],
    ["Age of WIP data", age === null ? "none has come" : length(age)],
  ];
}
