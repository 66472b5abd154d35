"""Terminal tables, figures and HTML. Computes nothing."""
