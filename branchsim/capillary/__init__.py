"""Saturation against capillary pressure: one curve, or every cell of a simulator's grid."""
