"""Importing, planning and explaining a job shop, and one with ten times its parts and orders.

    python -m benchmarks.job_shop_size

Each is the command as a user types it. The larger shop is tried with ten times the machines, and
with the same ones, so that nearly all of it is late.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from random import Random

import typer

from lotgate.tables.writer import write_tables

PARTS, ORDERS = 30, 80
CENTRES = {"Saw": 1, "Turn": 3, "Mill": 4, "Drill": 1, "Grind": 1, "Bench": 2, "Check": 2}
TWO_SHIFTS = ("Turn", "Mill")


def route(random):
    """Rows of work centre, setup, run time and outside days."""
    middle = random.choices(list(CENTRES)[1:-1], (5, 6, 1, 1, 2), k=random.randint(2, 4))
    yield "Saw", 10, round(random.uniform(0.5, 2), 1), None
    for centre in middle:
        run = random.uniform(4, 16) if centre in TWO_SHIFTS else random.uniform(1, 6)
        yield centre, 5 * random.randint(3, 24), round(run, 1), None
    if random.random() < 0.3:
        yield "Coating (ext)", None, None, random.randint(2, 5)
    yield "Check", 15, 1, None


def write_workbook(path, scale, machines, seed):
    random = Random(seed)
    routings = [("Part", "Op", "Work centre", "Setup (min)", "Run (min/pc)", "Outside days")]
    for part in range(PARTS * scale):
        routings += [(f"P{part}", 10 * n, *row) for n, row in enumerate(route(random), 1)]
    centres = [("Work centre", "Machines", "Shifts"), ("Coating (ext)", None, None)]
    centres += [(x, n * machines, "two" if x in TWO_SHIFTS else "day") for x, n in CENTRES.items()]
    orders = [("Order", "Part", "Qty", "Due")]
    for number in range(ORDERS * scale):
        part, pieces = random.randrange(PARTS * scale), random.choice((5, 10, 25, 40, 60, 100, 200))
        orders.append((f"J{number}", f"P{part}", pieces, f"{random.randint(3, 45)} d"))
    write_tables(path, {"routings": routings, "work centres": centres, "orders": orders})


def cost_of(*arguments):
    """Seconds of processor time, and the peak of resident megabytes."""
    command = [sys.executable, "-m", "lotgate", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{arguments[0]} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def costs(scale, machines, seed):
    with tempfile.TemporaryDirectory() as folder:
        book = Path(folder, "shop.xlsx")
        write_workbook(book, scale, machines, seed)
        tables = Path(folder, "factory.toml"), "--demand", book, "--now", "2027-03-01 06:00"
        return {
            "import": cost_of("import", "routings", book, "--out", folder),
            "plan": cost_of("plan", *tables, "--solver", "highs"),
            "explain": cost_of("explain", *tables, "--solver", "highs"),
        }


def main(seed: int = 1):
    subprocess.run(
        [sys.executable, "-c", "from lotgate.twin.entry import engine; engine()"], check=True
    )
    usual = costs(1, 1, seed)
    for label, machines in (("ten times the machines", 10), ("the same machines", 1)):
        print(f"{10 * PARTS} parts and {10 * ORDERS} orders, on {label}")
        for command, (seconds, megabytes) in costs(10, machines, seed).items():
            was = usual[command][0]
            ratio = f"{seconds / was:.1f} times {was:.1f} s"
            print(f"  {command:8}{seconds:6.1f} s, {ratio}; {megabytes:.0f} MB", flush=True)


if __name__ == "__main__":
    typer.run(main)
