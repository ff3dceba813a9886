// Building elements. Strings always become text nodes, so a name can never become markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat().filter((child) => child !== null && child !== false));
  return node;
}

export const html = (tag, attributes, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const byId = (id) => document.getElementById(id);

export const quiet = (text) => html("p", { class: "quiet" }, text);

// A heading that starts with ">" marks a column of numbers.
export function table(headings, rows) {
  const align = (column) => ({ class: headings[column].startsWith(">") ? "number" : "" });
  const head = headings.map((text, column) => html("th", align(column), text.replace(/^>/, "")));
  const body = rows.map((cells) =>
    html(
      "tr",
      {},
      cells.map((cell, column) => html("td", align(column), cell)),
    ),
  );
  return html("table", {}, html("thead", {}, html("tr", {}, head)), html("tbody", {}, body));
}

const drawn = new Map();

// Redraws only when `inputs` changed, so that selected text and tooltips survive a refresh.
export function draw(id, inputs, build) {
  const key = JSON.stringify(inputs);
  if (drawn.get(id) === key) return;
  drawn.set(id, key);
  byId(id).replaceChildren(...[build()].flat().filter(Boolean));
}
