"""The benchmark's tables, as Markdown. A cell with two numbers has the median / 95th percentile."""

from benchmarks.closed_loop.replay import PARTS
from benchmarks.measures import milliseconds


def _number(value):
    return f"{value:,.0f}" if value >= 10 else f"{value:.1f}" if value >= 1 else f"{value:.2f}"


def _times(seconds):
    return " / ".join(map(_number, milliseconds(seconds))) if seconds else ""


def _ratios(above, below):
    pairs = zip(milliseconds(above), milliseconds(below), strict=True) if above else ()
    return " / ".join(_number(a / b) for a, b in pairs)


def _table(header, rows):
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    return "".join(f"| {' | '.join(map(str, each))} |\n" for each in lines)


def tables(replays):
    plans, parts, others = [], [], []
    for replay in replays:
        name, other = replay.case.name, replay.others
        for kind, seconds in sorted(replay.seconds.items()):
            ours, fresh = seconds["plan"], seconds["fresh"]
            times = map(_times, (ours, seconds["finished plan"], fresh))
            ratios = _ratios(fresh, ours), _ratios(seconds["beside"], ours)
            plans.append([f"{name}, {kind}s", f"{len(ours)} ({len(fresh)})", *times, *ratios])
            parts.append([f"{name}, {kind}s", *(_times(seconds[x]) for x in (*PARTS, "reply"))])
        others.append(
            [
                name,
                f"{replay.lots:,}",
                *(f"{replay.plans[x] / replay.plans['all']:.1%}" for x in ("provisional", "mip")),
                _times(other["snapshot"]),
                _ratios(other["snapshot beside"], other["snapshot"]),
                _times(other["dispatch list"]),
                _times(other["health check"]),
                f"{replay.megabytes:,.0f}",
            ]
        )
    headers = (
        "Case|Plans (afresh)|Plan, ms|Finished plan, ms|Afresh, ms|Afresh over plan"
        "|Beside over plan",
        "Milliseconds|Taking in events|Right-hand sides|Solver|Twin|Reply",
        "Case|Lots|Provisional|MIP|Snapshot, ms|Beside over it"
        "|Dispatch list, ms|Health check, ms|Peak MB",
    )
    found = zip(headers, (plans, parts, others), strict=True)
    return "\n".join(_table(header.split("|"), rows) for header, rows in found)
