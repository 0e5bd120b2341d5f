"""Ctrl+C, which ends the command and its workers however often and whenever it is pressed."""

import io
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

INTERRUPTED, INTERRUPTED_STATUS = "headmorph: Interrupted.", 130
_TIDYING_SECONDS = 3.0  # closing a Dask client takes two at most, and all else far less
_ENDING = threading.Lock()  # the timer and the main thread may both come to end the process


@contextmanager
def ending_on_interrupt() -> Iterator[None]:
    """The first Ctrl+C unwinds the block and ends the process. Later ones cannot disturb that.

    A timer ends it anyway, since a KeyboardInterrupt can be swallowed or leave a lock held.
    """
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:  # as in a background job
        yield
        return
    command, deadline = os.getpid(), threading.Timer(_TIDYING_SECONDS, _end)

    def interrupt(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        if os.getpid() == command:  # a worker has this handler for a moment after its fork
            sys.unraisablehook = lambda _: None  # or one that is swallowed prints a traceback
            deadline.start()
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        try:
            yield
        finally:
            if deadline.ident is None:
                signal.signal(signal.SIGINT, signal.SIG_DFL)  # nothing is left to tidy
    finally:
        # The exception may be of any type by now: numpy's import turns it into an ImportError.
        if deadline.ident is not None:
            deadline.cancel()
            _end()


def _end() -> NoReturn:
    """Skip Python's own exit, which would wait for the tasks that the workers have begun."""
    _ENDING.acquire()
    try:
        # Other threads fail when the workers are killed, and must not report that as an error.
        errors, sys.stderr = sys.stderr, io.StringIO()
        from multiprocessing import active_children

        for worker in active_children():
            worker.kill()
            worker.join()
        with suppress(OSError):
            sys.stdout.flush()
        print(INTERRUPTED, file=errors, flush=True)
    finally:
        os._exit(INTERRUPTED_STATUS)
