"""Making it cheaper for the core's threads to enter Python."""

import ctypes
import threading

_THREAD = threading.local()


def keep_thread_state() -> None:
    """Keep Python's record of this thread until the process ends, as cffi does for its callbacks.

    Python otherwise makes and destroys one for every callback. Its stack is mapped and unmapped each time,
    which interrupts every other processor that runs the script.
    """
    if not hasattr(_THREAD, "kept"):
        _THREAD.kept = True
        ctypes.pythonapi.PyGILState_Ensure()  # The GIL is held already, so this only counts one more use.
