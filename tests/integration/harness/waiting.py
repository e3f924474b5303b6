"""Waiting on conditions. The limit is generous, since it only matters when a test fails."""

import contextlib
import os
import threading
import time

TIMEOUT = float(os.environ.get("DESKPROTO_TEST_TIMEOUT", "60"))


def wait_for(condition, what, timeout=TIMEOUT):
    """Returns the first true value of `condition()`. `what` is text, or a function giving it."""
    deadline = time.monotonic() + timeout
    pause = 0.002
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"gave up waiting for {what() if callable(what) else what}")
        time.sleep(pause)
        pause = min(pause * 1.5, 0.1)
    return value


def wait_equal(read, expected, timeout=TIMEOUT):
    """Waits until `read()` gives `expected`, and shows the last value if it never does."""
    wait_for(lambda: read() == expected, lambda: f"{expected!r:.500}; got {read()!r:.500}", timeout)


@contextlib.contextmanager
def repeating(action, pause):
    """Calls `action` in a thread, each time after `pause()` seconds, until the block ends."""
    done = threading.Event()

    def run():
        while not done.wait(pause()):
            action()
    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
