"""burstgen as the talkers and the listeners."""

import json
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bench.drivers.workload import CLIENT_CPU, FRAME_BYTES, LISTENERS
from lab.api import Json
from lab.namespace import Namespace
from lab.process import TIED_TO_PARENT
from lab.relay import ROOT
from lab.waiting import PATIENCE_S

BURSTGEN = ROOT / "build" / "burstgen"
CLIENT_HOST = "192.0.2.20"
PAYLOAD_TYPE = 96

_SILENCE_S = 0.2
_FIRST_PORT = 20000
_PORTS_PER_CLIENT = 4  # RTP, RTCP and floor control, and the next one's RTP is even again.


@dataclass(frozen=True)
class Group:
    """The clients of one session."""

    ssrc: int
    talker_port: int
    listener_ports: Sequence[int]

    @classmethod
    def numbered(cls, number: int) -> "Group":
        size = (1 + LISTENERS) * _PORTS_PER_CLIENT
        first = _FIRST_PORT + number * size
        talker, *listeners = range(first, first + size, _PORTS_PER_CLIENT)
        return cls(number + 1, talker, listeners)

    def flow(self, relay_address: str) -> Json:
        return {"from": f"{CLIENT_HOST}:{self.talker_port}", "to": relay_address,
                "ssrc": self.ssrc, "payload_type": PAYLOAD_TYPE,
                "listeners": [f"{CLIENT_HOST}:{port}" for port in self.listener_ports]}


class Burstgen:
    """One run, under way once it is constructed."""

    def __init__(self, namespace: Namespace, interface: str, rate: float, seconds: float,
                 *arguments: str | Path) -> None:
        with namespace.entered():
            self._process = subprocess.Popen(
                [*TIED_TO_PARENT, BURSTGEN, "run", "--json", "--interface", interface,
                 "--cpu", str(CLIENT_CPU), "--address", f"{CLIENT_HOST}/24",
                 "--frame", str(FRAME_BYTES), "--rate", str(round(rate)),
                 "--seconds", str(seconds), "--wait", str(_SILENCE_S), *arguments],
                stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)

    def close(self) -> None:
        """Gives it time to take its XDP program off the interface."""
        try:
            self._process.communicate(timeout=PATIENCE_S)
        finally:
            self._process.kill()

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def report(self) -> Json:
        """Returns as soon as the last copy has come back or is given up for lost."""
        assert self._process.stdout and self._process.stderr
        if line := self._process.stdout.readline():
            report: Json = json.loads(line)
            return report
        raise RuntimeError(f"burstgen gave no report:\n{self._process.stderr.read()}")
