"""Tables as people and publishers really save them: the one reader under all file input."""

from protocol.tables.cells import csv_text
from protocol.tables.prices import read_prices, write_prices
from protocol.tables.profiles import read_profile
from protocol.tables.table import Table, read_table
from protocol.tables.times import read_times
from protocol.tables.zones import zone_named

__all__ = [
    "Table",
    "csv_text",
    "read_prices",
    "read_profile",
    "read_table",
    "read_times",
    "write_prices",
    "zone_named",
]
