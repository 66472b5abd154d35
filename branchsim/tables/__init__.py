"""The one reader of users' tables, however they were saved.

The file's words choose a reading, and its numbers can only object to it. ``sheets`` turns a file
into rows of cells, ``blocks`` finds the tables among them, ``headers`` names their columns, and
``loading`` joins those steps. ``meaning`` then says what the names stand for.
"""

from branchsim.tables.loading import MAX_BYTES, read_table
from branchsim.tables.table import Column, Remark, Table, key, listed

__all__ = ["MAX_BYTES", "Column", "Remark", "Table", "key", "listed", "read_table"]
