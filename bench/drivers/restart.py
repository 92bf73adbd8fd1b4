"""Fills a relay that has a state file, kills it, and times its return."""

import signal
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from bench.drivers import pipeline
from bench.drivers.command import common_parser, positive, run
from bench.drivers.control import INTERFACES, MEMBERS, MIB, configuration, request, require_held
from bench.drivers.report import Figure, print_json, print_table, progress
from lab.namespace import isolate
from lab.network import Lab
from lab.relay import BUILD


@dataclass(frozen=True)
class Round:
    fill_seconds: float
    restore_seconds: float
    file_bytes: int
    peak_bytes: int


def one_round(requests: Sequence[bytes], directory: Path) -> Round:
    sessions = len(requests)
    with closing(Lab()) as lab, tempfile.TemporaryDirectory(dir=directory) as scratch:
        state = Path(scratch, "state.db")
        config = configuration(sessions, INTERFACES["null"]) | {"state": {"path": str(state)}}
        relay = lab.start_relay(config)
        start = time.perf_counter()
        pipeline.create_all(relay.api, requests)
        fill_seconds = time.perf_counter() - start
        relay.signal(signal.SIGKILL)
        relay.wait()

        start = time.perf_counter()
        relay = lab.start_relay(config)
        restore_seconds = time.perf_counter() - start
        require_held(relay, sessions)
        progress(f"filled in {fill_seconds:.2f} s, back in {restore_seconds:.2f} s")
        return Round(fill_seconds, restore_seconds, state.stat().st_size,
                     relay.peak_resident_bytes())


def main() -> None:
    parser = common_parser("bench/restart", __doc__)
    parser.add_argument("--sessions", type=positive, default=100_000,
                        help="the targets are for the default, %(default)s")
    parser.add_argument("--directory", type=Path, default=BUILD,
                        help="on the disk that is to hold the file; default: the build's")
    options = parser.parse_args()
    isolate()

    requests = [request(session) for session in range(options.sessions)]
    rounds = [one_round(requests, options.directory) for _ in range(options.rounds)]
    figures = [
        Figure("durable_sessions_per_second",
               [options.sessions / each.fill_seconds for each in rounds], at_least=2000),
        Figure("seconds_from_start_to_ready", [each.restore_seconds for each in rounds], under=10),
        Figure("file_mib", [each.file_bytes / MIB for each in rounds]),
        Figure("peak_resident_mib_after_restore", [each.peak_bytes / MIB for each in rounds]),
    ]
    setup = {"sessions": options.sessions, "members": options.sessions * MEMBERS,
             "rounds": options.rounds, "connections": pipeline.CONNECTIONS}
    (print_json if options.json else print_table)(figures, setup)


if __name__ == "__main__":
    sys.exit(run(main))
