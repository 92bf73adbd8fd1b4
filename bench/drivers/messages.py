"""Sends a file to twenty members under a floor, and times voice through the same relay."""

import multiprocessing
import os
import statistics
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from multiprocessing.connection import Connection

from bench.drivers.command import common_parser, positive, run
from bench.drivers.report import Figure, print_json, print_table, progress
from bench.drivers.workload import CLIENT_CPU, RELAY_CPU, Unreconciled
from lab import msrp
from lab.file_transfer import content_of, transfer
from lab.member import Member
from lab.namespace import isolate
from lab.network import Lab
from lab.wire import Kind

RECEIVERS = 20
VOICE_INTERVAL_S = 0.002
QUIET_S = 2.0
MB = 10**6
MIB = 2**20


@dataclass(frozen=True)
class Round:
    seconds: float
    relay_cpu_seconds: float
    extra_bytes: int
    quiet_us: list[float]
    busy_us: list[float]


def time_voice(talker: Member, listener: Member, parent: Connection) -> None:
    """It shares the worker's CPU, and so does not wait behind the file's clients for a turn."""
    os.sched_setaffinity(0, {RELAY_CPU})
    latencies_us: list[float] = []
    while not parent.poll(VOICE_INTERVAL_S):
        packet = talker.next_packet()
        start = time.perf_counter()
        talker.audio.send(packet)
        heard = listener.audio.receive()
        latencies_us.append(1e6 * (time.perf_counter() - start))
        if heard != packet:
            raise Unreconciled("a voice packet was changed")
    parent.send(latencies_us)


def voice_during(work: Callable[[], None], talker: Member, listener: Member) -> list[float]:
    ours, theirs = multiprocessing.Pipe()
    voice = multiprocessing.Process(target=time_voice, args=(talker, listener, theirs), daemon=True)
    voice.start()
    theirs.close()
    work()
    ours.send("stop")
    try:
        latencies_us: list[float] = ours.recv()
    except EOFError as error:
        raise Unreconciled("a voice packet did not arrive intact") from error
    voice.join()
    if len(latencies_us) < 2:
        raise RuntimeError("the transfer was too short to time voice; raise --megabytes")
    return latencies_us


def take_floor(member: Member) -> None:
    member.request()
    member.expect(Kind.GRANTED, after_any=Kind.IDLE)


def measure(content: bytes) -> Round:
    with closing(Lab()) as lab:
        relay = lab.start_relay({"dataplane": {"workers": [RELAY_CPU]},
                                 "msrp": {"listen": msrp.LISTEN}})
        talker, listener = lab.call(relay, "voice", ["talker", "listener"])
        members = lab.call(relay, "file", [f"m{n}" for n in range(1 + RECEIVERS)])
        relay.api.call("PATCH", "/v1/sessions/file", {"streams": {"chat": {"kind": "message"}}})
        sender, *receivers = (lab.join_messages(relay, "file", each.name) for each in members)
        take_floor(talker)
        take_floor(members[0])

        quiet_us = voice_during(lambda: time.sleep(QUIET_S), talker, listener)
        resident_bytes = relay.resident_bytes()
        start, cpu_start = time.perf_counter(), relay.cpu_seconds()
        busy_us = voice_during(lambda: transfer(sender, receivers, content), talker, listener)
        seconds, cpu_seconds = time.perf_counter() - start, relay.cpu_seconds() - cpu_start
        relay.wait_for_count(RECEIVERS, "msrp_delivered_total")
        progress(f"{len(content) / MB:,.0f} MB to {RECEIVERS} members in {seconds:.2f} s")
        return Round(seconds, cpu_seconds, relay.peak_resident_bytes() - resident_bytes, quiet_us,
                     busy_us)


def figures_of(rounds: Sequence[Round], megabytes: int) -> list[Figure]:
    def percentile(latencies: Sequence[float], rank: int) -> float:
        return statistics.quantiles(latencies, n=100, method="inclusive")[rank - 1]

    figures = [
        Figure("file_mb_per_second", [megabytes / each.seconds for each in rounds]),
        Figure("delivered_mb_per_second",
               [RECEIVERS * megabytes / each.seconds for each in rounds]),
        Figure("extra_resident_mib", [each.extra_bytes / MIB for each in rounds], under=64),
        Figure("relay_cpu_share", [each.relay_cpu_seconds / each.seconds for each in rounds]),
    ]
    for rank in (50, 99):
        figures += [
            Figure(f"voice_p{rank}_us_quiet", [percentile(each.quiet_us, rank) for each in rounds]),
            Figure(f"voice_p{rank}_us_during_transfer",
                   [percentile(each.busy_us, rank) for each in rounds]),
        ]
    return figures


def main() -> None:
    parser = common_parser("bench/messages", __doc__)
    parser.add_argument("--megabytes", type=positive, default=100,
                        help="the file's size; default: %(default)s")
    options = parser.parse_args()
    if options.megabytes > 1000:
        parser.error("--megabytes: the relay takes at most 1000 by default")
    isolate()
    os.sched_setaffinity(0, {CLIENT_CPU})

    content = content_of(options.megabytes * MB)
    rounds = [measure(content) for _ in range(options.rounds)]
    setup = {"megabytes": options.megabytes, "receivers": RECEIVERS, "rounds": options.rounds,
             "voice": "from one Python socket to another, over veth and af_packet"}
    (print_json if options.json else print_table)(figures_of(rounds, options.megabytes), setup)


if __name__ == "__main__":
    sys.exit(run(main))
