"""Reads tables from CSV, Excel or data frames, and writes them as CSV or Excel."""

from lotgate.tables.demand import read_demand
from lotgate.tables.down import read_down
from lotgate.tables.options import TableOptions
from lotgate.tables.times import parse_time
from lotgate.tables.wip import read_wip

__all__ = ["TableOptions", "parse_time", "read_demand", "read_down", "read_wip"]
