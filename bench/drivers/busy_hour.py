"""Compares talk groups that take turns with talkers who never stop, and many groups with few.

A run fails if any of the relay's counts differs from what the members' behaviour calls for.
"""

import sys
import time
from contextlib import ExitStack, closing

from bench.drivers.command import common_parser, positive, run
from bench.drivers.report import Figure, print_json, print_table, progress, ratios
from bench.drivers.rounds import Rounds
from lab.relay import BUILD

BUSY_ROUNDS = BUILD / "bench" / "busy_rounds"
FEW_GROUPS = 1000
STEPS_PER_S = 50  # Of each group.
WARM_UP_S = 0.8  # Until the first talkers have all begun.
# A round lasts so long for the many groups. The few are played for as many steps in all.
ROUND_S = 5.0
QUICK_ROUND_S = 0.8
QUICK_BUDGET_S = 40

Result = dict[str, float]


def at_full_and_half_load(hour: Rounds, steps: int) -> tuple[Result, Result]:
    full = hour.run(steps, 0)
    return full, hour.run(steps, full["groups_s"] / full["worker_s"] / 2)


def figures_of(steady: list[Result], many: list[tuple[Result, Result]],
               few: list[tuple[Result, Result]]) -> list[Figure]:
    def rates(results: list[Result]) -> list[float]:
        return [each["copies"] / each["worker_s"] for each in results]

    def at_half_load(pairs: list[tuple[Result, Result]], key: str) -> list[float]:
        return [half[key] for _, half in pairs]

    turns = [full for full, _ in many]
    tails = [ratios(at_half_load(many, key), at_half_load(few, key))
             for key in ("last_copy_p99_us", "granted_p99_us")]
    lost = sum(result["events_lost"] for pair in many + few for result in pair)
    return [
        Figure("vs_steady_talkers", ratios(rates(turns), rates(steady)), at_least=0.9),
        Figure("p99_100k_over_1k", list(map(max, *tails)), under=3),
        Figure("events_lost", [lost], under=1),
        Figure("copies_per_second", rates(turns)),
        Figure("steady_copies_per_second", rates(steady)),
        Figure("times_real_time", [each["groups_s"] / each["worker_s"] for each in turns]),
        Figure("control_thread_share", [each["control_s"] / each["worker_s"] for each in turns]),
        *(Figure(f"{name}_groups_{what}_{percentile}_us",
                 at_half_load(pairs, f"{what}_{percentile}_us"))
          for name, pairs in (("many", many), ("few", few))
          for what in ("last_copy", "granted") for percentile in ("p50", "p99")),
    ]


def main() -> None:
    parser = common_parser("bench/busy-hour", __doc__)
    parser.add_argument("--quick", action="store_true", help="short rounds: under 50 s")
    parser.add_argument("--groups", type=positive, default=100_000,
                        help="the many; the keys' names are for the default, %(default)s")
    options = parser.parse_args()
    if not FEW_GROUPS <= options.groups <= 500_000:
        parser.error(f"--groups: must be from {FEW_GROUPS} to 500000")
    round_s = QUICK_ROUND_S if options.quick else ROUND_S
    steps = round(round_s * STEPS_PER_S * options.groups)

    began = time.monotonic()
    steady_results, many_results, few_results = [], [], []
    with ExitStack() as running:
        shapes = [(options.groups, "steady"), (options.groups, "turns"), (FEW_GROUPS, "turns")]
        hours = [running.enter_context(closing(Rounds(BUSY_ROUNDS, str(groups), talkers)))
                 for groups, talkers in shapes]
        for hour, (groups, _) in zip(hours, shapes):
            hour.wait_until_ready()
            hour.run(round(WARM_UP_S * STEPS_PER_S * groups), 0)
        steady, many, few = hours
        for number in range(1, options.rounds + 1):
            progress(f"round {number}")
            round_began = time.monotonic()
            steady_results.append(steady.run(steps, 0))
            many_results.append(at_full_and_half_load(many, steps))
            few_results.append(at_full_and_half_load(few, steps))
            if options.quick and 2 * time.monotonic() - round_began > began + QUICK_BUDGET_S:
                break  # Another round would not end in time.
    (print_json if options.json else print_table)(
        figures_of(steady_results, many_results, few_results),
        {"groups": options.groups, "few_groups": FEW_GROUPS, "seconds_per_round": round_s,
         "rounds": len(many_results)})


if __name__ == "__main__":
    sys.exit(run(main))
