"""The one reader of users' tables, however they were saved."""

from branchsim.tables.loading import MAX_BYTES, MAX_ROWS, read_table
from branchsim.tables.sources import Readable, in_memory
from branchsim.tables.table import Column, Remark, Table, key, listed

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
