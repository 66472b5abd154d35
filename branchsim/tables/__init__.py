"""The one reader of users' tables, however they were saved."""

from branchsim.tables.loading import MAX_BYTES, read_table
from branchsim.tables.table import Column, Remark, Table, key, listed

__all__ = ["MAX_BYTES", "Column", "Remark", "Table", "key", "listed", "read_table"]
