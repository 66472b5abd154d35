"""Timing contenders side by side, and printing their ratios against targets."""

import os
import time

import numpy as np

TINY = bool(os.environ.get("BRANCHSIM_TINY"))
"""Set by ``run.py --tiny``, which shows that each script still runs, and judges no time."""


def sized(full, tiny):
    return tiny if TINY else full


def seconds(function, *arguments, clock=time.perf_counter):
    start = clock()
    function(*arguments)
    return clock() - start


def all_times(contenders, rounds, clock=time.perf_counter):
    """Each contender's time in each round. They take turns, so that all meet the same machine."""
    table = [
        [seconds(contender, clock=clock) for contender in contenders.values()]
        for _ in range(sized(rounds, 1))
    ]
    return dict(zip(contenders, np.transpose(table), strict=True))


class Scoreboard:
    def __init__(self):
        self.missed = False

    def ratio(self, name, values, *, most=None, least=None):
        """The median over rounds, and as its spread the middle half of them.

        A target is missed only when the whole spread lies beyond it.
        """
        low, median, high = np.percentile(values, [25, 50, 75])
        too_high = most is not None and low > most
        too_low = least is not None and high < least
        missed = (too_high or too_low) and not TINY
        self.missed |= missed
        spread = f"({low:,.2f} to {high:,.2f})" if np.size(values) > 1 else ""
        target = f"at most {most}" if most else f"at least {least}" if least else ""
        line = f"  {name:<52}{median:>9,.2f} {spread:<18} {target}{'  MISSED' * bool(missed)}"
        print(line.rstrip(), flush=True)
