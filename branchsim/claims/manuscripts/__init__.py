"""A manuscript's displayed equations, read as a derivation in which each line may fail alone."""
