"""Where simulation meets theory: bands, checks and verdicts."""
