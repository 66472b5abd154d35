"""From tokens to trees: one grammar for plain text, Unicode and LaTeX."""
