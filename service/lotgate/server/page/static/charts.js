// Demand against output, and the stations' load, over the plan's horizon.

import { html, quiet, svg } from "./dom.js";
import { DAY, HOUR, length, number } from "./words.js";

const LOAD_LEVELS = [2, 35, 60, 80, 90, 98];
const TICKS = [1, 5, 15, 30, HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR, DAY, 2 * DAY, 7 * DAY, 14 * DAY];

// Round moments on the factory's clock, as [share of the span, label].
function timeTicks(start, span, most, clock) {
  const every = TICKS.find((step) => span / step <= most) ?? Math.ceil(span / most / DAY) * DAY;
  const [hours, minutes] = clock.time(start).split(":").map(Number);
  const unit = Math.min(every, DAY);
  const ticks = [];
  for (let at = unit - ((hours * HOUR + minutes + (start % 1)) % unit); at < span; at += every) {
    const time = clock.time(start + at + 0.01);
    ticks.push([at / span, every >= DAY || time === "00:00" ? clock.day(start + at + HOUR) : time]);
  }
  return ticks;
}

function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(Math.max(rough, 1)));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= rough);
}

export function productChart(product, start, clock, height) {
  const { demand, output, step } = product;
  const [left, right, top, bottom] = [40, 392, 8, height - 20];
  const highest = Math.max(1, ...demand, ...output);
  const lowest = Math.min(0, ...output);
  const x = (share) => left + share * (right - left);
  const y = (lots) => bottom - ((lots - lowest) / (highest - lowest)) * (bottom - top);
  const stairs = (values) =>
    values.flatMap((lots, index) =>
      [values[index - 1] ?? lots, lots].map((v) => `${x(index / (values.length - 1))},${y(v)}`),
    );
  const covered = demand.map((lots, index) => Math.min(lots, output[index]));
  const axes = [];
  for (let lots = 0; lots <= highest; lots += roundStep(highest / 5)) {
    axes.push(svg("line", { class: "grid", x1: left, x2: right, y1: y(lots), y2: y(lots) }));
    axes.push(svg("text", { x: left - 6, y: y(lots) + 4, "text-anchor": "end" }, number(lots)));
  }
  for (const [share, label] of timeTicks(start, step * (demand.length - 1), 6, clock)) {
    axes.push(svg("line", { class: "grid", x1: x(share), x2: x(share), y1: top, y2: bottom + 4 }));
    if (share < 0.97) {
      axes.push(svg("text", { x: x(share), y: height - 3, "text-anchor": "middle" }, label));
    }
  }
  const summary = `${number(demand.at(-1))} lots due, ${number(output.at(-1))} finished`;
  const buffer = product.buffer >= 0.05 && html("small", {}, `buffer ${number(product.buffer, 1)} lots`);
  return html(
    "figure",
    {},
    html("figcaption", {}, html("b", {}, product.name), buffer),
    svg(
      "svg",
      { viewBox: `0 0 400 ${height}`, role: "img", "aria-label": summary },
      axes,
      svg("polygon", { class: "short", points: [...stairs(demand), ...stairs(covered).reverse()].join(" ") }),
      svg("polyline", { class: "demand", points: stairs(demand).join(" ") }),
      svg("polyline", { class: "output", points: stairs(output).join(" ") }),
    ),
  );
}

export function loadMap(rows, step, start, clock) {
  if (!rows.length) return quiet("No station has that name.");
  const cells = rows[0].cells.length;
  const times = rows[0].cells.map((_, index) => clock.full(start + index * step));
  const cell = (load, index) => {
    const level = load === null ? "stopped" : `load${LOAD_LEVELS.filter((l) => load >= l).length}`;
    const text = `${times[index]}, for ${length(step)}: ${load === null ? "no machine" : `${load}%`}`;
    return svg("rect", { class: level, x: index, width: 0.94, height: 1 }, svg("title", {}, text));
  };
  const axis = timeTicks(start, step * cells, 10, clock)
    .filter(([share]) => share < 0.96)
    .map(([share, label]) => svg("text", { x: `${100 * share}%`, y: 12 }, `▏${label}`));
  return html(
    "div",
    { class: "load-map" },
    [html("span", {}), svg("svg", { class: "axis" }, axis), html("span", { class: "quiet" }, "mean")],
    rows.flatMap((row) => [
      html("span", { class: "station", title: row.name }, row.name, row.down > 0 && html("em", {}, `${row.down} down`)),
      svg("svg", { viewBox: `0 0 ${cells} 1`, preserveAspectRatio: "none" }, row.cells.map(cell)),
      html("span", { class: "number" }, `${row.mean}%`),
    ]),
  );
}
