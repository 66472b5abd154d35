"""Batches, workers, tallies and saved runs. Nothing here knows a closed form."""
