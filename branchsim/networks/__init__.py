"""Invasion of pore spaces with loops: lattices and extracted networks."""
