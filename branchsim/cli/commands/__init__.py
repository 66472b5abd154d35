"""The commands that need more than a row of ``cli/table.py``. They import the library when run."""
