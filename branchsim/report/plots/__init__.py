"""The figures of reports, and the panels that they share."""
