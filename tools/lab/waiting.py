import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

# Only a failure waits this long, so it can suit a loaded machine.
PATIENCE_S = 30.0


def wait_until(probe: Callable[[], T | None], what: str) -> T:
    """Returns the first true value that `probe` gives."""
    deadline = time.monotonic() + PATIENCE_S
    while not (found := probe()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {PATIENCE_S:.0f} s for {what}")
        time.sleep(0.01)
    return found
