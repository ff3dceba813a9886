"""The parts of a report, and one HTML page that holds them and needs nothing else."""

import base64
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple

from lotgate import console

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 68rem; margin: 2rem auto;
       padding: 0 1rem }
h2 { font-size: 1.1rem; margin: 2rem 0 .5rem }
div { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .7rem; text-align: left; border-bottom: 1px solid #d8dde4 }
td:first-child { overflow-wrap: anywhere; min-width: 10rem }
.number { text-align: right; white-space: nowrap }
img { max-width: 100% }
h1, p { overflow-wrap: anywhere }
.lead { font-size: 1.2rem; font-weight: 600 }
@media (max-width: 40rem) {
  h1 { font-size: 1.4rem }
  table, tbody, tr { display: block }
  tr { padding: .4rem 0; border-bottom: 1px solid #d8dde4 }
  tr:first-child { display: none }
  td { display: flex; justify-content: space-between; gap: 1rem; padding: 0; border: 0 }
  td:first-child { font-weight: 600 }
  td + td::before { content: attr(data-heading); color: #5d6877; text-align: left;
                    white-space: normal; overflow-wrap: anywhere }
}
"""


class ReportTable(NamedTuple):
    title: str
    header: Sequence[str]
    """A heading that starts with ">" is of a column of numbers."""
    rows: Sequence[Sequence[str]]

    def show(self) -> None:
        console.print_table(*self)


class Plot(NamedTuple):
    title: str
    svg: bytes | None
    """None without matplotlib."""
    narrow: bytes | None = None
    """The same for a phone."""


class Lead(NamedTuple):
    """The sentence that a report opens with."""

    text: str


def write_page(path: Path, title: str, parts: Sequence[str | Lead | ReportTable | Plot]) -> None:
    head = (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style><h1>{escape(title)}</h1>"
    )
    path.write_text("\n".join([head, *map(_html, parts), "</html>\n"]), "utf-8")


def _html(part: str | Lead | ReportTable | Plot) -> str:
    if isinstance(part, Lead):
        return f'<p class="lead">{escape(part.text)}</p>'
    if isinstance(part, str):
        return f"<p>{escape(part)}</p>"
    title = escape(part.title)
    if isinstance(part, ReportTable):
        header = _row("th", [heading.removeprefix(">") for heading in part.header], part.header)
        rows = "\n".join(_row("td", row, part.header) for row in part.rows)
        return f"<h2>{title}</h2><div><table>{header}\n{rows}</table></div>"
    if part.svg is None:
        advice = "<code>pip install 'lotgate[plot]'</code> and write the report again"
        return f"<h2>{title}</h2><p>For this plot, {advice}.</p>"
    wide, narrow = (
        f"data:image/svg+xml;base64,{base64.b64encode(x).decode()}"
        for x in (part.svg, part.narrow or b"")
    )
    source = f'<source media="(max-width: 40rem)" srcset="{narrow}">' * bool(part.narrow)
    return f'<h2>{title}</h2><picture>{source}<img alt="{title}" src="{wide}"></picture>'


def _row(tag: str, cells: Sequence[str], header: Sequence[str]) -> str:
    parts = []
    for heading, cell in zip(header, cells, strict=True):
        kind, name = ' class="number"' * heading.startswith(">"), escape(heading.removeprefix(">"))
        parts.append(f'<{tag}{kind} data-heading="{name}">{escape(cell)}</{tag}>')
    return "<tr>" + "".join(parts)
