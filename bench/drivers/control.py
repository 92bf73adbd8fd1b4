"""Fills a relay with ten-member sessions over HTTP, and measures time, memory and scrapes."""

import ipaddress
import statistics
import sys
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from http import HTTPStatus

from bench.drivers import pipeline
from bench.drivers.command import common_parser, positive, run
from bench.drivers.report import Figure, print_json, print_table, progress, ratios
from bench.drivers.workload import RELAY_CPU, Unreconciled
from lab.api import Json
from lab.namespace import isolate
from lab.network import RELAY_INTERFACE, Lab
from lab.relay import Relay

MEMBERS = 10
SCRAPES = 20
INTERFACES = {"null": "net_null0,no-rx=1", "veth": RELAY_INTERFACE}
GATEWAY = "192.0.2.254"
FIRST_MEMBER = ipaddress.IPv4Address("10.0.0.1")
MIB = 2**20
LINEAR = 1.5  # How much more a session may cost in a node that is ten times as full.


@dataclass(frozen=True)
class Fill:
    sessions: int
    seconds: float
    client_cpu_seconds: float
    empty_bytes: int
    peak_bytes: int
    scrape_seconds: list[float]

    @property
    def bytes_per_session(self) -> float:
        return (self.peak_bytes - self.empty_bytes) / self.sessions


def member(number: int) -> Json:
    host = FIRST_MEMBER + number
    return {"uri": f"sip:{number}@example.com", "ssrc": number + 1,
            "streams": {"audio": {"address": f"{host}:4000"}},
            "floors": {"main": {"address": f"{host}:4002"}}}


def request(session: int) -> bytes:
    members = {f"m{n}": member(session * MEMBERS + n) for n in range(MEMBERS)}
    return pipeline.render_put(f"/v1/sessions/s{session}", {"members": members})


def time_scrape(relay: Relay) -> float:
    start = time.perf_counter()
    status = relay.exporter.request("GET", "/metrics").status
    if status != HTTPStatus.OK:
        raise RuntimeError(f"a scrape was answered with {status}")
    return time.perf_counter() - start


def configuration(sessions: int, interface: str) -> dict[str, Json]:
    return {"network": {"interface": interface, "gateway4": GATEWAY,
                        "neighbours": {GATEWAY: "02:00:00:00:00:02"}},
            "dataplane": {"workers": [RELAY_CPU]},
            "limits": {"sessions": sessions, "members": sessions * MEMBERS}}


def require_held(relay: Relay, sessions: int) -> None:
    metrics = relay.metrics()
    held = metrics.sum("sessions"), metrics.sum("members")
    if held != (sessions, sessions * MEMBERS):
        raise Unreconciled(f"{sessions} sessions were created, but the relay holds "
                           f"{held[0]:.0f} with {held[1]:.0f} members")


def fill(requests: Sequence[bytes], interface: str) -> Fill:
    sessions = len(requests)
    with closing(Lab()) as lab:
        relay = lab.start_relay(configuration(sessions, interface))
        empty_bytes = relay.peak_resident_bytes()
        start, cpu_start = time.perf_counter(), time.process_time()
        pipeline.create_all(relay.api, requests)
        seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - cpu_start
        scrapes = [time_scrape(relay) for _ in range(SCRAPES)]
        require_held(relay, sessions)
        progress(f"{sessions:,} sessions in {seconds:.2f} s")
        return Fill(sessions, seconds, cpu_seconds, empty_bytes, relay.peak_resident_bytes(),
                    scrapes)


def figures_of(tenth: Sequence[Fill], full: Sequence[Fill]) -> list[Figure]:
    def pace(fills: Sequence[Fill]) -> list[float]:
        return [each.sessions / each.seconds for each in fills]

    def size(fills: Sequence[Fill]) -> list[float]:
        return [each.bytes_per_session for each in fills]

    return [
        Figure("sessions_per_second", pace(full), at_least=5000),
        Figure("peak_resident_mib", [each.peak_bytes / MIB for each in full], under=2048),
        Figure("slowest_scrape_ms", [1000 * max(each.scrape_seconds) for each in full], under=50),
        Figure("time_per_session_growth", ratios(pace(tenth), pace(full)), under=LINEAR),
        Figure("memory_per_session_growth", ratios(size(full), size(tenth)), under=LINEAR),
        Figure("median_scrape_ms",
               [1000 * statistics.median(each.scrape_seconds) for each in full]),
        Figure("seconds_to_fill", [each.seconds for each in full]),
        Figure("seconds_to_fill_a_tenth", [each.seconds for each in tenth]),
        Figure("bytes_per_session", size(full)),
        Figure("peak_resident_mib_at_a_tenth", [each.peak_bytes / MIB for each in tenth]),
        Figure("resident_mib_when_empty", [each.empty_bytes / MIB for each in full]),
        Figure("client_cpu_share", [each.client_cpu_seconds / each.seconds for each in full]),
    ]


def main() -> None:
    parser = common_parser("bench/control", __doc__)
    parser.add_argument("--sessions", type=positive, default=100_000,
                        help="the targets are for the default, %(default)s")
    parser.add_argument("--port", choices=INTERFACES, default="null",
                        help="on veth, sending the members' Idle through the kernel is the limit")
    options = parser.parse_args()
    if options.sessions < 1000:
        parser.error("--sessions: fewer than 1000 are too few to measure")
    isolate()

    requests = [request(session) for session in range(options.sessions)]
    tenth, full = [], []
    for _ in range(options.rounds):
        tenth.append(fill(requests[:options.sessions // 10], INTERFACES[options.port]))
        full.append(fill(requests, INTERFACES[options.port]))
    setup = {"sessions": options.sessions, "members": options.sessions * MEMBERS,
             "port": options.port, "rounds": options.rounds, "connections": pipeline.CONNECTIONS}
    (print_json if options.json else print_table)(figures_of(tenth, full), setup)


if __name__ == "__main__":
    sys.exit(run(main))
