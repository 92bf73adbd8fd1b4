"""A benchmark program that sets itself up once, and then runs a round for each line it is given."""

import json
import subprocess
from pathlib import Path


class Rounds:
    def __init__(self, program: Path, *arguments: str) -> None:
        self.name = " ".join([program.name, *arguments])
        self._process = subprocess.Popen([program, *arguments], text=True, bufsize=1,
                                         stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()

    def _read_line(self) -> str:
        assert self._process.stdout
        if line := self._process.stdout.readline():
            return line
        raise RuntimeError(f"{self.name} ended with status {self._process.wait()}")

    def wait_until_ready(self) -> None:
        while self._read_line() != "ready\n":
            continue

    def run(self, *settings: float) -> dict[str, float]:
        print(*settings, file=self._process.stdin)
        figures: dict[str, float] = json.loads(self._read_line())
        return figures
