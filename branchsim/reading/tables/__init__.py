"""The one reader of users' tables, however they were saved."""

from branchsim.reading.tables.reading import MAX_BYTES, MAX_ROWS, read_table
from branchsim.reading.tables.sources import Readable, in_memory
from branchsim.reading.tables.table import Column, Remark, Table, key, listed

__all__ = [
    "MAX_BYTES",
    "MAX_ROWS",
    "Column",
    "Readable",
    "Remark",
    "Table",
    "in_memory",
    "key",
    "listed",
    "read_table",
]
