import os
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from lab.namespace import SCRATCH, Namespace
from lab.waiting import PATIENCE_S, wait_until


class Process:
    """A program in a namespace. It dies with the thread that started it, however that ends."""

    def __init__(self, namespace: Namespace, command: Sequence[str | Path]) -> None:
        self.name = Path(command[0]).name
        self._log = tempfile.TemporaryFile("ab+", dir=SCRATCH)
        with namespace.entered():
            self._child = subprocess.Popen(
                ["setpriv", "--pdeathsig", "KILL", *command], stdin=subprocess.DEVNULL,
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
        after_name = Path(f"/proc/{self._child.pid}/stat").read_text().rpartition(")")[2].split()
        user_ticks, system_ticks = after_name[11:13]
        return (int(user_ticks) + int(system_ticks)) / os.sysconf("SC_CLK_TCK")
