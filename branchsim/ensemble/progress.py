"""Progress on standard error, shown only once a run has proved long."""

import sys
import time
from datetime import timedelta
from typing import Any

from branchsim._console import tell

BAR_AFTER, LINE_AFTER, LINE_EVERY = 1.0, 3.0, 15.0


class Progress:
    """A bar on a terminal, and an occasional line in a log.

    ``total`` is the work still to do, and ``saved`` counts the samples from before.
    """

    def __init__(self, total: float, kind: str, shown: bool, saved: int = 0) -> None:
        self._total, self._kind, self._shown = total, kind, shown
        self._done, self._count = 0.0, saved
        self._start = time.monotonic()
        self._next_line = LINE_AFTER
        self._on_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._bar: Any = None

    def advance(self, work: float, samples: int) -> None:
        self._done = min(self._done + work, self._total)
        self._count += samples
        elapsed = time.monotonic() - self._start
        if not self._shown or elapsed < BAR_AFTER:
            return
        text = f"{self._count:,} {self._kind}"
        if self._on_terminal:
            if self._bar is None:
                self._start_bar(text)
            self._bar.update(self._bar.task_ids[0], completed=self._done, description=text)
        elif elapsed >= self._next_line and self._done < self._total:
            self._next_line = elapsed + LINE_EVERY
            share = self._done / self._total
            left = timedelta(seconds=round(elapsed * (1 - share) / share))
            tell(f"{share:4.0%} done: {text}, about {left} left")

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()

    def _start_bar(self, text: str) -> None:
        from rich import progress
        from rich.console import Console

        self._bar = progress.Progress(
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            refresh_per_second=4,
        )
        self._bar.add_task(text, total=self._total, completed=self._done)
        self._bar.start()
