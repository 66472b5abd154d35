"""Where simulation meets theory: checks, verdicts, convergence and the audit."""
