"""The one reader of users' tables, however they were saved."""

from branchsim.reading.tables.reading import MAX_BYTES, MAX_ROWS, read_table
from branchsim.reading.tables.table import Column, Table, key, listed

__all__ = ["MAX_BYTES", "MAX_ROWS", "Column", "Table", "key", "listed", "read_table"]
