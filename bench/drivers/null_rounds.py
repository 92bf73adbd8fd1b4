"""One worker relaying into the null port."""

import json
import subprocess

from bench.drivers.workload import Tally
from lab.relay import ROOT

NULL_ROUNDS = ROOT / "build" / "bench" / "null_rounds"


class NullRounds:
    """One process, which builds its sessions once and relays only while it is being measured."""

    def __init__(self, sessions: int) -> None:
        self._name = f"null_rounds {sessions}"
        self._process = subprocess.Popen([NULL_ROUNDS, str(sessions)], text=True, bufsize=1,
                                         stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()

    def _read_line(self) -> str:
        assert self._process.stdout
        if line := self._process.stdout.readline():
            return line
        raise RuntimeError(f"{self._name} ended with status {self._process.wait()}")

    def wait_until_ready(self) -> None:
        while self._read_line() != "ready\n":
            continue

    def measure(self, seconds: float) -> float:
        """Copies per second."""
        print(seconds, file=self._process.stdin)
        counts = json.loads(self._read_line())
        tally = Tally(counts["offered"], counts["accepted"], counts["copies"])
        tally.reconcile(self._name)
        return tally.copies / float(counts["seconds"])
