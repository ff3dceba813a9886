// What each machine runs: a row for each station, and a lane for each of its machines.

import { timeAxis } from "./charts.js";
import { html, quiet, svg } from "./dom.js";
import { DAY, HOUR, count } from "./words.js";

const SPANS = [HOUR, 4 * HOUR, 12 * HOUR, DAY, 3 * DAY, 7 * DAY];
const COLOURS = 6;

// The stretches of time that can be shown, the longest last.
export const spansOf = (whole) => [...SPANS.filter((span) => span < 0.8 * whole), Math.round(whole)];

const colourOf = (name) =>
  [...name].reduce((sum, letter) => (sum * 31 + letter.codePointAt(0)) % 9973, 0) % COLOURS;

export function ganttChart({ start, rows }, span, clock, find) {
  if (!rows.length) return quiet("No station has that name.");
  const across = (from, to) => ({
    x: `${(100 * from) / span}%`,
    width: `${(100 * Math.max(Math.min(to, span) - from, 0)) / span}%`,
  });

  function station({ name, machines, shifts, runs }) {
    const lanes = Math.min(machines, Math.max(4, ...runs.map(([machine]) => machine)));
    const lane = Math.max(Math.min(18, 72 / lanes), 2);
    const bar = ([machine, from, to, order, lot, product, step, pieces, late]) => {
      const what = [order, lot !== order && lot, product, step, pieces && count(pieces, "piece")];
      const title = `${what.filter(Boolean).join(", ")}: ${clock.full(start + from)} to ${clock.full(start + to)}`;
      const found = `${order}\n${product}`.toLowerCase().includes(find);
      // Where lots are counted, many serve one order, so their product tells them apart better.
      const label = pieces ? order || lot : product;
      const fits = lane >= 14 && ((to - from) / span) * innerWidth * 0.75 > 6.5 * label.length;
      return svg(
        "svg",
        { ...across(from, to), y: (machine - 1) * lane, height: lane, opacity: found ? 1 : 0.2 },
        svg("title", {}, title),
        svg("rect", {
          class: late ? "run-late" : `run${colourOf(label)}`,
          width: "100%",
          height: "92%",
        }),
        fits && svg("text", { x: 3, y: lane - 5 }, label),
      );
    };
    const edges = [0, ...shifts, Infinity];
    const breaks = edges
      .map((from, index) => [from, edges[index + 1]])
      .filter(([from, to], index) => index % 2 === 0 && from < Math.min(to, span - 1))
      .map(([from, to]) => svg("rect", { class: "off", ...across(from, to), height: "100%" }));
    const bars = runs.filter(([, from]) => from < span).map(bar);
    return [
      html("span", { class: "station", title: name }, name),
      svg("svg", { class: "lanes", height: lanes * lane }, bars, breaks),
    ];
  }

  return html(
    "div",
    { class: "gantt" },
    html("span", {}),
    timeAxis(start, span, clock),
    rows.flatMap(station),
  );
}
