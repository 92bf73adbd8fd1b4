import contextlib
import ctypes
import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from lab.namespace import SCRATCH, Namespace
from lab.waiting import PATIENCE_S, wait_until

TIED_TO_PARENT = ("setpriv", "--pdeathsig", "KILL")
_PTRACE_DETACH = 17
_PTRACE_SEIZE = 0x4206
_PTRACE_INTERRUPT = 0x4207
_WAIT_FOR_THREADS_TOO = 0x4000_0000
_libc = ctypes.CDLL(None, use_errno=True)

Stream = int | None  # A file descriptor, or the default.


def _ptrace(request: int, thread: int) -> None:
    if _libc.ptrace(request, thread, None, None) != 0:
        raise OSError(ctypes.get_errno(), f"ptrace: {os.strerror(ctypes.get_errno())}")


class Process:
    """A program in a namespace. It dies with the thread that started it, however that ends."""

    def __init__(self, namespace: Namespace, command: Sequence[str | Path],
                 stdin: Stream = None, stdout: Stream = None) -> None:
        self.name = Path(command[0]).name
        self._log = tempfile.TemporaryFile("ab+", dir=SCRATCH)
        with namespace.entered():
            self._child = subprocess.Popen(
                [*TIED_TO_PARENT, *command], stdin=subprocess.DEVNULL if stdin is None else stdin,
                stdout=self._log if stdout is None else stdout, stderr=self._log,
                start_new_session=True)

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

    def pause(self) -> None:
        """Returns once all its threads stand still. SIGCONT lets them go on."""
        self.signal(signal.SIGSTOP)
        os.waitid(os.P_PID, self._child.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)

    def cpu_seconds(self) -> float:
        """User and system time of all its threads, finer than the ticks in /proc."""
        clock = ctypes.c_int()
        if _libc.clock_getcpuclockid(self._child.pid, ctypes.byref(clock)) != 0:
            raise RuntimeError(f"{self.name} has ended:\n{self.output()}")
        return time.clock_gettime(clock.value)

    def resident_bytes(self) -> int:
        return self._memory("VmRSS")

    def peak_resident_bytes(self) -> int:
        return self._memory("VmHWM")

    def _memory(self, field: str) -> int:
        status = Path(f"/proc/{self._child.pid}/status").read_text()
        return 1024 * int(status.partition(f"{field}:")[2].split()[0])

    @contextlib.contextmanager
    def thread_stopped(self, name: str) -> Iterator[None]:
        """Holds one of its threads still, as a debugger does, while the others run on."""
        thread, = (int(task.name) for task in Path(f"/proc/{self._child.pid}/task").iterdir()
                   if (task / "comm").read_text().strip() == name)
        _ptrace(_PTRACE_SEIZE, thread)
        _ptrace(_PTRACE_INTERRUPT, thread)
        os.waitpid(thread, _WAIT_FOR_THREADS_TOO)
        try:
            yield
        finally:
            _ptrace(_PTRACE_DETACH, thread)

    def frames_received(self, interface: str) -> int:
        """By an interface of its namespace."""
        table = Path(f"/proc/{self._child.pid}/net/dev").read_text()
        return int(table.partition(f"{interface}:")[2].split()[1])
