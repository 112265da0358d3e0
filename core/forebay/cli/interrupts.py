"""Ctrl-C ends a command with status 130 and no traceback, wherever it lands."""

import _thread
import atexit
import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any


@contextlib.contextmanager
def quiet_interrupts() -> Iterator[None]:
    """A library that is interrupted while it loads may print the interrupt, drop it, or raise another error."""
    ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not ours or threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed, hooks = False, (sys.excepthook, sys.unraisablehook)

    def interrupt(*_: Any) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    def printed(*error: Any) -> None:
        if not pressed:
            hooks[0](*error)

    def dropped(event: Any) -> None:
        if not pressed:
            hooks[1](event)
        elif event.exc_type is KeyboardInterrupt:  # in a callback, which cannot raise: press again once it is over
            again = threading.Timer(0.02, _thread.interrupt_main)
            again.daemon = True
            again.start()

    signal.signal(signal.SIGINT, interrupt)
    sys.excepthook, sys.unraisablehook = printed, dropped
    try:
        yield
    except BaseException:
        if pressed:
            raise KeyboardInterrupt from None
        raise
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.excepthook, sys.unraisablehook = hooks
        atexit.register(signal.signal, signal.SIGINT, signal.SIG_IGN)  # there is nothing left to interrupt
