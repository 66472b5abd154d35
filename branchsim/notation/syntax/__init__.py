"""From characters to tokens and statements, in which the notations no longer differ."""
