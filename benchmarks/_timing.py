"""Timing contenders side by side, and printing their ratios against targets."""

import time
from collections import defaultdict


def all_times(contenders, rounds):
    """Each contender's time in each round. They take turns, so that all meet the same machine."""
    times = defaultdict(list)
    for _ in range(rounds):
        for name, contender in contenders.items():
            start = time.perf_counter()
            contender()
            times[name].append(time.perf_counter() - start)
    return times


def best_times(contenders, rounds):
    return {name: min(each) for name, each in all_times(contenders, rounds).items()}


class Scoreboard:
    def __init__(self):
        self.missed = False

    def ratio(self, name, value, *, most=None, least=None):
        missed = (most is not None and value > most) or (least is not None and value < least)
        target = f"at most {most}" if most else f"at least {least}" if least else ""
        self.missed |= missed
        print(
            f"  {name:<52}{value:>9,.2f}  {target}{'  MISSED' if missed else ''}".rstrip(),
            flush=True,
        )
