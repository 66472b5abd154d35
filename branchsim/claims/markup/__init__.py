"""The passages of a LaTeX or Markdown text that hold mathematics, with macros written out.

``latex`` and ``markdown`` walk through the text. Nothing is ever run, and TeX is not needed.
"""
