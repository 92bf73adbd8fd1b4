"""Relays in turns on one veth pair, between the same talkers and listeners."""

import json
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Protocol

from bench.drivers.burstgen import Burstgen, Group
from bench.drivers.report import progress
from bench.drivers.search import Trial
from bench.drivers.workload import Tally, Unreconciled
from lab.network import RELAY_INTERFACE, SITE_INTERFACE, Lab
from lab.process import Process
from lab.waiting import wait_until

_IDLE_CPU_SHARE = 0.2
_GLANCE_S = 0.05
_POLL_S = 0.005


class Contestant(Protocol):
    name: str
    strands_packets: bool  # After overload, and would send them in the next trial.

    @property
    def process(self) -> Process: ...

    def close(self) -> None: ...

    def open_sessions(self, groups: Sequence[Group]) -> list[str]:
        """Returns where each talker must send."""

    def accepted(self) -> int:
        """Talkers' packets so far, by the relay's own count."""


def client_mac(lab: Lab) -> str:
    return str(json.loads(lab.site.ip(f"-json link show {SITE_INTERFACE}"))[0]["address"])


class LoadedRelay:
    """A contestant with its sessions open."""

    def __init__(self, lab: Lab, start: Callable[[], Contestant], sessions: int,
                 client_driver: str) -> None:
        self._lab = lab
        self._start = start
        self._groups = [Group.numbered(number) for number in range(sessions)]
        self._client_driver = client_driver
        self._open()

    def _open(self) -> None:
        self._relay = self._start()
        addresses = self._relay.open_sessions(self._groups)
        flows = [group.flow(to) for group, to in zip(self._groups, addresses)]
        self._flows = self._lab.write("flows.json", json.dumps({"flows": flows}))
        self._accepted = 0
        self._holds_old_packets = False

    def close(self) -> None:
        self._relay.close()

    def _is_idle(self) -> bool:
        before = self._relay.process.cpu_seconds()
        time.sleep(_GLANCE_S)
        return self._relay.process.cpu_seconds() - before < _IDLE_CPU_SHARE * _GLANCE_S

    def _cpu_seconds_as_load_begins(self, burstgen: Burstgen) -> float:
        """The last reading before the first frame, since even an idle relay uses some CPU."""
        process = self._relay.process
        frames = process.frames_received(RELAY_INTERFACE)
        reading = newer = process.cpu_seconds()
        while burstgen.running and process.frames_received(RELAY_INTERFACE) == frames:
            reading = newer
            time.sleep(_POLL_S)
            newer = process.cpu_seconds()
        return reading

    def _newly_accepted(self) -> int:
        wait_until(self._is_idle, f"{self._relay.name} to work off its backlog")
        before, self._accepted = self._accepted, self._relay.accepted()
        return self._accepted - before

    def trial(self, rate: float, seconds: float) -> Trial:
        if self._holds_old_packets:
            self.close()
            self._open()
        relay = self._relay
        arguments = "--flows", str(self._flows), "--driver", self._client_driver
        burstgen = Burstgen(self._lab.site, SITE_INTERFACE, rate, seconds, *arguments)
        with closing(burstgen):
            cpu_before = self._cpu_seconds_as_load_begins(burstgen)
            report = burstgen.report()
            cpu_seconds = relay.process.cpu_seconds() - cpu_before
        tally = Tally(report["offered"], self._newly_accepted(), report["received_copies"])
        progress(f"  {relay.name}: {report['offered_per_second']:,.0f} packets/s, "
                 f"{report['lost']:,} copies lost, {cpu_seconds:.2f} CPU-seconds")

        if report["corrupt"] or report["duplicated"]:
            raise Unreconciled(f"{relay.name}: {report['corrupt']} copies were corrupt and "
                               f"{report['duplicated']} came twice")
        lossless = report["lost"] == 0
        if lossless or tally.copies == 0:  # Overload explains some loss, but not silence.
            tally.reconcile(relay.name)
        self._holds_old_packets = relay.strands_packets and tally.accepted < tally.offered
        # Deep buffers can hide overload for a whole trial, so the time to drain them counts.
        elapsed = report["seconds"] + report["latency_us"]["p99"] / 1e6
        return Trial(lossless, tally.copies, elapsed, cpu_seconds)
