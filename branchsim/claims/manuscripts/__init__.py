"""The displayed equations of a LaTeX or Markdown manuscript, and what becomes of each.

``latex`` and ``markdown`` find the passages that hold mathematics, with the author's macros written
out. ``account`` reads them as a derivation. Nothing is ever run, and TeX is not needed.
"""
