"""Measures for how long a listener hears nothing when its relay dies, or hands over."""

import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from bench.drivers import pipeline
from bench.drivers.command import common_parser, positive, run
from bench.drivers.control import GATEWAY, MEMBERS, request, require_held
from bench.drivers.report import Figure, print_json, print_table, progress
from lab.api import Json
from lab.cluster import TOKEN, Cluster, Machine
from lab.member import Member
from lab.namespace import isolate
from lab.network import Lab
from lab.waiting import PATIENCE_S
from lab.wire import Kind

PACKET_INTERVAL_S = 0.01


def with_token(rendered: bytes) -> bytes:
    return rendered.replace(b"\r\n", f"\r\nAuthorization: Bearer {TOKEN}\r\n".encode(), 1)


def hand_over(machine: Machine) -> None:
    machine.relay.api.call("POST", "/v1/cluster/handover")


def longest_silence(talker: Member, listener: Member, upset: Callable[[], None]) -> float:
    """The talker sends without a break, and asks for the floor whenever it hears Idle."""
    start = last_heard = time.monotonic()
    longest, idles, grants = 0.0, 0, 0
    with ThreadPoolExecutor(1) as pool:
        upsetting = None
        while last_heard > time.monotonic() - PATIENCE_S:
            while not talker.floor.is_empty():
                kind = talker.receive().kind
                idles += kind == Kind.IDLE
                grants += kind == Kind.GRANTED
                if kind == Kind.IDLE:
                    talker.request()
            talker.talk()
            time.sleep(PACKET_INTERVAL_S)
            if listener.audio.is_empty():
                continue
            while not listener.audio.is_empty():
                listener.audio.receive()
            now = time.monotonic()
            longest, last_heard = max(longest, now - last_heard) if upsetting else 0.0, now
            if upsetting and idles and grants:
                upsetting.result()
                return longest
            if not upsetting and now > start + 1:
                upsetting, idles, grants = pool.submit(upset), 0, 0
    raise RuntimeError("the call has not come back")


def gap(sessions: int, upset: Callable[[Machine], None]) -> float:
    with closing(Lab()) as lab:
        cluster = Cluster(lab)
        limits: dict[str, Json] = {"limits": {"sessions": sessions, "members": sessions * MEMBERS}}
        lab.add_host(GATEWAY)
        active = cluster.add("active", changes=limits | {"network": {"gateway4": GATEWAY}})
        standby = cluster.add("standby", "standby", limits)
        cluster.wait_for_roles(active="active", standby="standby")
        others = [with_token(request(n)) for n in range(sessions - 1)]
        pipeline.create_all(active.relay.api, others)
        # Sessions come back in the order of their names, so this one waits longest.
        talker, listener, *_ = lab.call(active.relay, "zulu", (f"m{n}" for n in range(MEMBERS)))
        seconds = longest_silence(talker, listener, lambda: upset(active))
        require_held(standby.relay, sessions)
        progress(f"{upset.__name__}: {seconds:.2f} s")
        return seconds


def main() -> None:
    parser = common_parser("bench/failover", __doc__)
    parser.add_argument("--sessions", type=positive, default=1000,
                        help="of ten members each; default: %(default)s")
    options = parser.parse_args()
    isolate()

    def gaps(upset: Callable[[Machine], None]) -> list[float]:
        return [gap(options.sessions, upset) for _ in range(options.rounds)]

    figures = [Figure("seconds_unheard_after_kill", gaps(Machine.kill), under=5),
               Figure("seconds_unheard_at_hand_over", gaps(hand_over), under=1)]
    setup = {"sessions": options.sessions, "members": options.sessions * MEMBERS,
             "rounds": options.rounds}
    (print_json if options.json else print_table)(figures, setup)


if __name__ == "__main__":
    sys.exit(run(main))
