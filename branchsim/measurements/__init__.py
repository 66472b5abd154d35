"""Laboratory tables, read as pressures and saturations in the order of measurement."""
