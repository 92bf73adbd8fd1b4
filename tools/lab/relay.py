"""A running burstd."""

import json
import os
import signal
from collections.abc import Mapping
from pathlib import Path

from lab.api import Http, Json, Metrics
from lab.namespace import Namespace
from lab.process import Process
from lab.waiting import wait_until

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("BURST_BUILD") or ROOT / "build").resolve()
BURSTD = Path(os.environ.get("BURSTD") or BUILD / "burstd").resolve()

# Each relay has a loopback of its own, so the default ports are always free.
API_PORT = 8470
METRICS_PORT = 9470

Config = Mapping[str, Json]


def worker_cpus(workers: int) -> list[int]:
    cpus = sorted(os.sched_getaffinity(0))
    return [cpus[worker % len(cpus)] for worker in range(workers)]


def to_toml(config: Config) -> str:
    def value_of(value: object) -> str:
        if not isinstance(value, dict):
            return json.dumps(value)
        return "{" + ", ".join(f'"{key}" = {value_of(each)}' for key, each in value.items()) + "}"

    return "".join(
        f"[{section}]\n" + "".join(f"{key} = {value_of(value)}\n" for key, value in keys.items())
        for section, keys in config.items())


class Relay(Process):
    def __init__(self, namespace: Namespace, *arguments: str | Path,
                 token: str | None = None, program: Path = BURSTD) -> None:
        super().__init__(namespace, [program, *arguments])
        self.api = Http(namespace, API_PORT, token)
        self.exporter = Http(namespace, METRICS_PORT)

    def close(self) -> None:
        self.api.close()
        self.exporter.close()
        super().close()

    def wait_until_ready(self) -> None:
        self.wait_for_output("ready: API on")
        wait_until(lambda: self.api.request("GET", "/readyz").status == 200, "/readyz")

    def stop(self) -> None:
        """Raises unless the relay ends cleanly, so a crash at any earlier time shows here."""
        self.signal(signal.SIGTERM)
        self.wait_for_success()

    def metrics(self) -> Metrics:
        return Metrics(self.exporter.request("GET", "/metrics").body.decode())

    def wait_for_count(self, at_least: float, name: str, **labels: str) -> Metrics:
        """Returns a scrape made after a metric has reached a value."""
        wait_until(lambda: self.metrics().sum(name, **labels) >= at_least,
                   f"burstd_{name} {labels} to reach {at_least}")
        return self.metrics()

    def floor_status(self, session: str, floor: str = "main") -> Json:
        status: Json = self.api.call("GET", f"/v1/sessions/{session}")["status"]["floors"][floor]
        return status
