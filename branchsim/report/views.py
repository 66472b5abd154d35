"""A result as a Python session wants it."""

from branchsim.report.html import notebook_view as html

__all__ = ["html"]
