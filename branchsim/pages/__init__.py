"""The parts of which a result makes its page: tables, plots, columns and the flags of a study.

They are plain data. Each kind of result puts them together in a module beside its class, and
``report/`` shows any such page without knowing whose it is.
"""

from branchsim.pages.page import Formula, Page, Table
from branchsim.pages.plots import Panel, Plot

__all__ = ["Formula", "Page", "Panel", "Plot", "Table"]
