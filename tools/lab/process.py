import ctypes
import os
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from lab.namespace import SCRATCH, Namespace
from lab.waiting import PATIENCE_S, wait_until

TIED_TO_PARENT = ("setpriv", "--pdeathsig", "KILL")
_libc = ctypes.CDLL(None)


class Process:
    """A program in a namespace. It dies with the thread that started it, however that ends."""

    def __init__(self, namespace: Namespace, command: Sequence[str | Path]) -> None:
        self.name = Path(command[0]).name
        self._log = tempfile.TemporaryFile("ab+", dir=SCRATCH)
        with namespace.entered():
            self._child = subprocess.Popen(
                [*TIED_TO_PARENT, *command], stdin=subprocess.DEVNULL,
                stdout=self._log, stderr=self._log, start_new_session=True)

    def close(self) -> None:
        self._child.kill()
        self._child.wait()
        self._log.close()

    @property
    def running(self) -> bool:
        return self._child.poll() is None

    def output(self) -> str:
        """Its standard output and error so far."""
        log = self._log.fileno()
        return os.pread(log, os.fstat(log).st_size, 0).decode(errors="replace")

    def wait_for_output(self, text: str) -> None:
        wait_until(lambda: not self.running or text in self.output(), f"{self.name}'s '{text}'")
        if text not in self.output():
            raise RuntimeError(f"{self.name} ended with status {self.wait()}:\n{self.output()}")

    def wait(self) -> int:
        return self._child.wait(PATIENCE_S)

    def wait_for_success(self) -> None:
        if status := self.wait():
            raise RuntimeError(f"{self.name} ended with status {status}:\n{self.output()}")

    def signal(self, number: int) -> None:
        self._child.send_signal(number)

    def cpu_seconds(self) -> float:
        """User and system time of all its threads, finer than the ticks in /proc."""
        clock = ctypes.c_int()
        if _libc.clock_getcpuclockid(self._child.pid, ctypes.byref(clock)) != 0:
            raise RuntimeError(f"{self.name} has ended:\n{self.output()}")
        return time.clock_gettime(clock.value)

    def peak_resident_bytes(self) -> int:
        status = Path(f"/proc/{self._child.pid}/status").read_text()
        return 1024 * int(status.partition("VmHWM:")[2].split()[0])

    def frames_received(self, interface: str) -> int:
        """By an interface of its namespace."""
        table = Path(f"/proc/{self._child.pid}/net/dev").read_text()
        return int(table.partition(f"{interface}:")[2].split()[1])
