"""Capillary pressure curves, and fitting them to measurements."""
