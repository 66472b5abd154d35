"""Ctrl-C that lands in a finalizer or a callback, where Python would only print it and go on."""

import contextlib
import sys
import threading
from _thread import interrupt_main
from collections.abc import Iterator

_DELAY = 0.01  # seconds, since one that came at once would land in the hook, and be lost as well


@contextlib.contextmanager
def never_lost() -> Iterator[None]:
    """Press it again in a moment, or raise it as the block ends if that comes first."""
    usual = sys.unraisablehook
    presses: list[threading.Timer] = []

    def hook(lost: "sys.UnraisableHookArgs") -> None:
        if issubclass(lost.exc_type, KeyboardInterrupt):
            presses.append(threading.Timer(_DELAY, interrupt_main))
            presses[-1].start()
        else:
            usual(lost)

    sys.unraisablehook = hook
    try:
        yield
    finally:
        sys.unraisablehook = usual
        for press in presses:
            press.cancel()
            press.join()
    if presses:
        raise KeyboardInterrupt
