"""Making every request to stop end the command as Ctrl-C does.

One KeyboardInterrupt is not enough. Python drops it inside a finalizer, and one runs for every frame. It can also
leave a lock of `frames()` taken, and the clean-up then waits for ever. So it is raised again until the process ends.
"""

import signal
import sys
import threading
import traceback
from types import FrameType
from typing import Any

AGAIN_AFTER = 1.0  # Seconds, which an ordinary clean-up does not need.


def _signal_main_thread() -> None:
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGINT)
    else:  # Only a signal to that thread ends its wait for a lock.
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)


def _interrupt(_: int, place: FrameType | None) -> None:
    again = threading.Timer(AGAIN_AFTER, _signal_main_thread)
    again.daemon = True
    again.start()
    removing_files = any(frame.f_code.co_name == "rmtree" for frame, _ in traceback.walk_stack(place))
    if not removing_files:
        raise KeyboardInterrupt


def _report_unless_interrupt(dropped: Any) -> None:
    if not issubclass(dropped.exc_type, KeyboardInterrupt):
        sys.__unraisablehook__(dropped)


def stop_on_signals() -> None:
    """Have them raise KeyboardInterrupt. Any but Ctrl-C that the caller ignores, as nohup does, stays ignored."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number is not None and (name == "SIGINT" or signal.getsignal(number) != signal.SIG_IGN):
            signal.signal(number, _interrupt)
    sys.unraisablehook = _report_unless_interrupt
