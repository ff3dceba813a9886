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
    figure("Lots to release", plan?.lots_to_release, "in this plan"),
    figure("On the floor", factory.lots, `${number(factory.held)} held`),
    figure("Finished stock", factory.stock, "lots"),
    figure(
      "Late orders",
      plan?.late_orders,
      `of ${number(plan?.orders ?? 0)} due`,
      plan?.late_orders > 0,
    ),
    figure("Machines down", factory.down, `of ${number(factory.machines)}`, factory.down > 0),
  ];
}

export function releases(list, now, clock) {
  if (!list.length) return quiet("Nothing needs to be released.");
  const rows = list.map((release) => [
    clock.full(release.time),
    release.time - now < 0.5 ? html("b", { class: "now" }, "now") : length(release.time - now),
    [release.product, release.hot && html("em", {}, "hot")],
    number(release.lots),
  ]);
  return table(["Time", ">In", "Product", ">Lots"], rows);
}

export function products(plan, clock) {
  const height = plan.products.length <= 2 ? 325 : 210;
  const charts = plan.products.map((each) => productChart(each, plan.forecast_at, clock, height));
  const shown = more(charts.length, plan.product_count, "products furthest behind");
  return [html("div", { class: "charts" }, charts), shown];
}

export function late(plan, clock) {
  const notes = plan.notes.map((text) => html("p", {}, text));
  if (!plan.late.length) return [quiet("Every planned order is expected on time."), notes];
  const current = plan.explained_at >= plan.time;
  const why = plan.explained_at && !current ? `Why, as of ${clock.full(plan.explained_at)}` : "Why";
  const unexplained = current ? "No single cause stands out." : "Working out why…";
  const rows = plan.late.map((order) => [
    order.order,
    order.product,
    number(order.lots),
    clock.full(order.due),
    html("b", { class: "late" }, `${order.ready ? "" : "over "}${length(order.lateness)}`),
    order.causes.length ? order.causes.map((text) => html("p", {}, text)) : quiet(unexplained),
  ]);
  return [
    table(["Order", "Product", ">Lots", "Due", ">Late by", why], rows),
    more(rows.length, plan.late_orders, "most delayed"),
    notes,
  ];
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
