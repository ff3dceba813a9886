// Demand against output, and the stations' load, over the plan's horizon.

import { html, quiet, svg } from "./dom.js";
import { DAY, HOUR, length, number } from "./words.js";

const LOAD_LEVELS = [2, 35, 60, 80, 90, 98];
const NO_LOAD = { off: ["off", "off shift"], down: ["stopped", "all machines down"] };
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

export function timeAxis(start, span, clock) {
  const most = innerWidth < 700 ? 3.5 : 10;
  const labels = timeTicks(start, span, most, clock)
    .filter(([share]) => share < 1 - 0.7 / most)
    .map(([share, label]) => svg("text", { x: `${100 * share}%`, y: 12 }, `▏${label}`));
  return svg("svg", { class: "axis" }, labels);
}

function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(Math.max(rough, 1)));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= rough);
}

export function productChart(product, start, clock, unit) {
  const { demand, output, step } = product;
  const height = 210;
  const [left, right, top, bottom] = [40, 392, 8, height * 0.68 - 14];
  const highest = Math.max(1, ...demand, ...output);
  const lowest = Math.min(0, ...output);
  const x = (share) => left + share * (right - left);
  const y = (lots) => bottom - ((lots - lowest) / (highest - lowest)) * (bottom - top);
  const stairs = (values, scale) =>
    values
      .flatMap((lots, index) => [
        [index, values[index - 1] ?? lots],
        [index, lots],
      ])
      .map(([index, lots]) => `${x(index / (values.length - 1))},${scale(lots)}`)
      .join(" ");
  const level = (at, label) => [
    svg("line", { class: "grid", x1: left, x2: right, y1: at, y2: at }),
    svg("text", { x: left - 6, y: at + 4, "text-anchor": "end" }, label),
  ];
  const parts = [];
  for (let lots = 0; lots <= highest; lots += roundStep(highest / 5))
    parts.push(...level(y(lots), number(lots)));
  for (const [share, label] of timeTicks(start, step * (demand.length - 1), 6, clock)) {
    parts.push(
      svg("line", { class: "grid", x1: x(share), x2: x(share), y1: top, y2: height - 16 }),
    );
    if (share < 0.97)
      parts.push(svg("text", { x: x(share), y: height - 3, "text-anchor": "middle" }, label));
  }
  parts.push(svg("polyline", { class: "demand", points: stairs(demand, y) }));
  parts.push(svg("polyline", { class: "output", points: stairs(output, y) }));

  // In a large fab the two curves all but coincide, so their difference gets a scale of its own.
  const lead = output.map((lots, index) => lots - demand[index]);
  const reach = Math.ceil(Math.max(1, ...lead.map(Math.abs)));
  const half = (height - 22 - (bottom + 18)) / 2;
  const z = (lots) => height - 22 - half - (lots / reach) * half;
  parts.push(...level(z(reach), `+${number(reach)}`), ...level(z(-reach), `−${number(reach)}`));
  for (const [name, side] of [
    ["ahead", Math.max],
    ["behind", Math.min],
  ]) {
    const edge = stairs(
      lead.map((lots) => side(lots, 0)),
      z,
    );
    parts.push(svg("polygon", { class: name, points: `${left},${z(0)} ${edge} ${right},${z(0)}` }));
  }

  const summary = `${number(demand.at(-1))} ${unit} due, ${number(output.at(-1))} finished`;
  const buffer =
    product.buffer >= 0.05 && html("small", {}, `buffer ${number(product.buffer, 1)} ${unit}`);
  return html(
    "figure",
    {},
    html("figcaption", {}, html("b", {}, product.name), buffer),
    svg("svg", { viewBox: `0 0 400 ${height}`, role: "img", "aria-label": summary }, parts),
  );
}

export function loadMap(rows, step, start, clock) {
  if (!rows.length) return quiet("No station has that name.");
  const cells = rows[0].cells.length;
  const times = rows[0].cells.map((_, index) => clock.full(start + index * step));
  const cell = (load, index) => {
    const [level, what] = NO_LOAD[load] ?? [
      `load${LOAD_LEVELS.filter((least) => load >= least).length}`,
      `${load}%`,
    ];
    const text = `${times[index]}, for ${length(step)}: ${what}`;
    return svg("rect", { class: level, x: index, width: 0.94, height: 1 }, svg("title", {}, text));
  };
  return html(
    "div",
    { class: "load-map" },
    [
      html("span", {}),
      timeAxis(start, step * cells, clock),
      html("span", { class: "quiet" }, "peak"),
    ],
    rows.flatMap((row) => [
      html(
        "span",
        { class: "station", title: row.name },
        row.name,
        row.down > 0 && html("em", {}, `${row.down} down`),
      ),
      svg("svg", { viewBox: `0 0 ${cells} 1`, preserveAspectRatio: "none" }, row.cells.map(cell)),
      html("span", { class: "number" }, `${row.peak}%`),
    ]),
  );
}
