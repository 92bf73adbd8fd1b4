"""Runs the relay and its peers in turns, so that a change in the machine's speed hits both alike.

A run fails if offered, accepted and copied packets disagree.
"""

import argparse
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path

from bench.drivers import memif, plot
from bench.drivers.burstd import Burstd
from bench.drivers.command import positive, run
from bench.drivers.link import Contestant, LoadedRelay, client_mac
from bench.drivers.null_rounds import NullRounds
from bench.drivers.report import Figure, print_json, print_table, progress, ratios
from bench.drivers.rtpengine import Rtpengine
from bench.drivers.search import Trial, highest_lossless
from bench.drivers.testpmd import Testpmd
from bench.drivers.workload import CLIENT_CPU, FRAME_BYTES, LISTENERS, RELAY_CPU
from lab.namespace import is_real_root, isolate
from lab.network import Lab

COMPARED_SESSIONS = (1000, 100_000)
PLOTTED_SESSIONS = (1, 10, 100, 1000, 10_000, 100_000)
LINK_SESSIONS = 200
# Where the searches begin, in talkers' packets per second.
BURSTD_FIRST_RATE = 50_000
RTPENGINE_FIRST_RATE = 15_000
WARM_UP_S = 0.2


@dataclass(frozen=True)
class Effort:
    rounds: int
    seconds: float  # Of one measurement or trial.
    trials: int  # In one search.
    budget_s: float | None = None  # No round on the link starts that would end after this.


FULL = Effort(rounds=5, seconds=2, trials=6)
QUICK = Effort(rounds=3, seconds=0.5, trials=2, budget_s=45)


def on_null_port(effort: Effort, session_counts: Sequence[int]) -> tuple[dict[int, Figure], Figure]:
    ours: dict[int, list[float]] = {sessions: [] for sessions in session_counts}
    theirs = []
    with ExitStack() as running:
        relays = {sessions: running.enter_context(closing(NullRounds(sessions)))
                  for sessions in session_counts}
        testpmd = running.enter_context(closing(Testpmd(RELAY_CPU, FRAME_BYTES)))
        for relay in relays.values():
            relay.wait_until_ready()
            relay.measure(WARM_UP_S)
        for number in range(1, effort.rounds + 1):
            progress(f"null port, round {number}")
            theirs.append(testpmd.measure(effort.seconds))
            for sessions, relay in relays.items():
                ours[sessions].append(relay.measure(effort.seconds))
    return ({sessions: Figure(f"null_copies_per_second_{sessions}_sessions", rates)
             for sessions, rates in ours.items()}, Figure("testpmd_packets_per_second", theirs))


def with_one_listener(effort: Effort) -> Figure:
    with (closing(NullRounds(COMPARED_SESSIONS[0], listeners=1)) as relay,
          closing(Testpmd(RELAY_CPU, FRAME_BYTES)) as testpmd):
        progress("null port, one listener")
        relay.wait_until_ready()
        relay.measure(WARM_UP_S)
        return Figure("vs_testpmd_one_listener",
                      [relay.measure(effort.seconds) / testpmd.measure(effort.seconds)
                       for _ in range(effort.rounds)], at_least=0.35)


def on_link(effort: Effort, driver: str, started: float) -> tuple[list[Trial], list[Trial]]:
    """The best trial of each round: burstd's, and rtpengine's."""
    def search(start: Callable[[], Contestant], first_rate: float, earlier: list[Trial]) -> Trial:
        with closing(LoadedRelay(lab, start, LINK_SESSIONS, driver)) as relay:
            return highest_lossless(lambda rate: relay.trial(rate, effort.seconds),
                                    earlier[-1].rate if earlier else first_rate,
                                    effort.trials if earlier else effort.trials + 1)

    ours: list[Trial] = []
    theirs: list[Trial] = []
    with closing(Lab()) as lab:
        mac = client_mac(lab)
        for number in range(1, effort.rounds + 1):
            progress(f"veth, round {number}")
            round_start = time.monotonic()
            ours.append(search(lambda: Burstd(lab, mac, driver), BURSTD_FIRST_RATE, ours))
            theirs.append(search(lambda: Rtpengine(lab, mac), RTPENGINE_FIRST_RATE, theirs))
            now = time.monotonic()
            if effort.budget_s and now + (now - round_start) > started + effort.budget_s:
                break
    return ours, theirs


def link_figures(ours: Sequence[Trial], theirs: Sequence[Trial]) -> list[Figure]:
    """The ratio first."""
    contestants = {"burstd": ours, "rtpengine": theirs}
    per_cpu = [Figure(f"{name}_veth_copies_per_cpu_second",
                      [trial.copies_per_cpu_second for trial in trials])
               for name, trials in contestants.items()]
    rates = [Figure(f"{name}_veth_lossless_copies_per_second",
                    [trial.copies_per_second for trial in trials])
             for name, trials in contestants.items()]
    ratio = ratios(per_cpu[0].rounds, per_cpu[1].rounds)
    return [Figure("vs_rtpengine_same_link", ratio, at_least=8), *per_cpu, *rates]


def over_memif(effort: Effort) -> Figure:
    rates = []
    for number in range(1, effort.rounds + 1):
        progress(f"memif, round {number}")
        rates.append(memif.highest_lossless_copies_per_second(effort.seconds))
    return Figure("memif_lossless_copies_per_second", rates)


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("bench/compare", description=__doc__)
    parser.add_argument("--quick", action="store_true",
                        help="short rounds, a coarse search and no memif: under 50 s")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--rounds", type=positive,
                        help=f"default: {FULL.rounds}, or {QUICK.rounds} with --quick")
    parser.add_argument("--driver", choices=("af_packet", "af_xdp"),
                        default="af_xdp" if is_real_root() else "af_packet",
                        help="burstd's and burstgen's on the veth pair; default: af_xdp for root")
    parser.add_argument("--plot", type=Path, metavar="FILE.svg",
                        help="measure 1 to 100,000 sessions too, and draw them")
    options = parser.parse_args()
    if options.plot and not options.plot.parent.is_dir():
        parser.error(f"--plot: there is no directory {options.plot.parent}")
    return options


def main() -> None:
    started = time.monotonic()
    options = parse_options()
    effort = QUICK if options.quick else FULL
    if options.rounds:
        effort = replace(effort, rounds=options.rounds, budget_s=None)
    isolate()

    null, testpmd = on_null_port(effort, PLOTTED_SESSIONS if options.plot else COMPARED_SESSIONS)
    if options.plot:
        plot.draw(options.plot, null, testpmd)
    figures = [
        Figure("vs_testpmd_1k_sessions", ratios(null[1000].rounds, testpmd.rounds), at_least=1),
        Figure("vs_testpmd_100k_sessions", ratios(null[100_000].rounds, testpmd.rounds),
               at_least=0.7),
        *link_figures(*on_link(effort, options.driver, started)),
        *null.values(), testpmd]
    if not options.quick:
        figures += [with_one_listener(effort), over_memif(effort)]
    (print_json if options.json else print_table)(figures, {
        "frame_bytes": FRAME_BYTES, "listeners": LISTENERS, "relay_cpu": RELAY_CPU,
        "burstgen_cpu": CLIENT_CPU, "veth_driver": options.driver, "veth_sessions": LINK_SESSIONS,
        "seconds_per_measurement": effort.seconds})


if __name__ == "__main__":
    sys.exit(run(main))
