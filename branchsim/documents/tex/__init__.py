"""The displays of a LaTeX manuscript, with its macros written out and its files followed."""
