"""From a run's estimates to a verdict, with a known rate of false alarms.

An estimate gets a simultaneous band (``bands``), which allows for rare large trees (``tails``). The
band and the expected values give a gap (``gaps``), and the judge in ``checks`` refutes a gap that
passes its threshold. ``verify`` does this for a law on one run, and ``looks`` grows a run until its
question is settled. docs/statistics.md has the method.
"""
