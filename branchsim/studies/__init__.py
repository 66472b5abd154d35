"""What is built on verdicts: convergence, sweeps, comparisons, the audit, lattices and rocks."""
