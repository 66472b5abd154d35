"""Progress on standard error, shown only once a run has proved long."""

import sys
import time
from typing import Any

_BAR_AFTER, _LINE_AFTER, _LINE_EVERY = 1.0, 3.0, 15.0


class Progress:
    """A bar on a terminal, and an occasional line in a log."""

    def __init__(self, total: float, kind: str, shown: bool) -> None:
        self._total, self._kind, self._shown = total, kind, shown
        self._done, self._count = 0.0, 0
        self._start = time.monotonic()
        self._next_line = _LINE_AFTER
        self._bar: Any = None

    def advance(self, work: float, samples: int) -> None:
        self._done += work
        self._count += samples
        elapsed = time.monotonic() - self._start
        if not self._shown or elapsed < _BAR_AFTER:
            return
        text = f"{self._count:,} {self._kind}"
        if sys.stderr.isatty():
            self._bar = self._bar or self._new_bar()
            self._bar.update(self._bar.task_ids[0], completed=self._done, description=text)
        elif elapsed >= self._next_line:
            self._next_line = elapsed + _LINE_EVERY
            share = self._done / self._total
            left = elapsed * (1 - share) / share
            print(
                f"{share:4.0%} done: {text}, about {left:.0f} s left", file=sys.stderr, flush=True
            )

    def close(self) -> None:
        if self._bar:
            self._bar.stop()

    def _new_bar(self) -> Any:
        from rich import progress
        from rich.console import Console

        bar = progress.Progress(
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            refresh_per_second=4,
        )
        bar.add_task("", total=self._total)
        bar.start()
        return bar
