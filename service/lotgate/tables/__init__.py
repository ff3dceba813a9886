"""Tables in and out, as CSV or Excel."""

from lotgate.tables.options import TableOptions
from lotgate.tables.reader import read_demand, read_down, read_wip
from lotgate.tables.times import parse_time

__all__ = ["TableOptions", "parse_time", "read_demand", "read_down", "read_wip"]
