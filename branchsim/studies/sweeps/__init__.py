"""A verification for each cell of a grid of studies."""
