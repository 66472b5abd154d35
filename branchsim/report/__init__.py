"""Showing any page: in a terminal, as HTML with figures, or as a folder. It computes nothing."""
