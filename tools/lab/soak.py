"""Rounds of churn, garbage and overload against one relay, which must end as it began."""

import contextlib
import random
import socket
import sys
import time
from collections.abc import Iterator

from lab.api import Json, Metrics
from lab.frames import udp_frame
from lab.member import Member
from lab.namespace import isolate
from lab.network import RELAY_INTERFACE, SITE_HOST, SITE_INTERFACE, TIMERS_OFF, Lab
from lab.waiting import wait_until
from lab.wire import FloorMessage, Kind, receiver_report, sender_report

ROUND_S = 10
SESSIONS_PER_ROUND = 300
SESSIONS_TO_WARM_UP = 14_000  # Their events fill the relay's event log, which then grows no more.
GARBAGE_PER_ROUND = 10_000
CROWD = 200
FLOOD_PACKETS = 6000
GROWTH_ALLOWED = 2 << 20
EMERGENCY = 3  # The priority that congestion does not shed.

# The relay's frames for this host leave, and the site ignores them.
DEAF_HOST = "192.0.2.200"
SENDING_DROPS = {"no_mbuf", "no_neighbour", "over_mtu", "lacks_codec", "tx_full", "unplayed",
                 "cancelled", "silent"}
OVERLOAD_DROPS = ("backlog_full", "handoff_full", "tx_full", "no_mbuf")


def require(holds: bool, expectation: str) -> None:
    if not holds:
        raise SystemExit(f"FAILED: {expectation}")


def deaf_members(count: int, kind: str, name: str) -> Json:
    return {f"m{n}": {"uri": f"sip:{n}@example.com",
                      kind: {name: {"address": f"{DEAF_HOST}:{2000 + 2 * n}"}}}
            for n in range(count)}


def traffic_in(metrics: Metrics) -> list[float]:
    """Leaves out the workers' turns and time, which rise at rest too."""
    return [each.value for each in metrics.samples if not each.name.startswith("burstd_worker_")]


def unsent(metrics: Metrics) -> float:
    return sum(count for reason, count in metrics.drops().items() if reason in SENDING_DROPS)


class Soak:
    def __init__(self, lab: Lab) -> None:
        self.lab = lab
        self.relay = lab.start_relay({"network": {
            "driver": "af_packet", "neighbours": {DEAF_HOST: "02:00:00:00:00:c8"}}}, workers=2)
        self.dice = random.Random(1)
        self.macs = lab.site.mac_of(SITE_INTERFACE), lab.node.mac_of(RELAY_INTERFACE)
        self.wire = lab.own(lab.site.open_socket(socket.AF_PACKET, socket.SOCK_RAW))
        self.wire.bind((SITE_INTERFACE, 0))
        self.sessions = 0
        self.slowest_answer_s = 0.0

    @contextlib.contextmanager
    def call(self, name: str, others: Json | None = None) -> Iterator[tuple[Member, Member]]:
        """The first member has the floor, and is deleted with the session while it has."""
        pair = (Member(self.lab.site, SITE_HOST, "talker", self.dice.getrandbits(31)),
                Member(self.lab.site, SITE_HOST, "listener", self.dice.getrandbits(31)))
        members = {member.name: member.document(max_priority=EMERGENCY) for member in pair}
        reply = self.relay.api.call("PUT", f"/v1/sessions/{name}", {
            "floors": {"main": {"timers_ms": TIMERS_OFF}},
            "streams": {"audio": {"max_packets_per_s": 0}},
            "members": members | (others or {})})
        for member in pair:
            member.take_addresses(reply["members"][member.name])
            member.expect(Kind.IDLE)
        pair[0].request(EMERGENCY)
        pair[0].expect(Kind.GRANTED)
        pair[1].expect(Kind.TAKEN)
        yield pair
        self.relay.api.call("DELETE", f"/v1/sessions/{name}")
        self.sessions += 1
        for member in pair:
            member.close()

    def churn(self, sessions: int) -> None:
        """Each session lives until a hundred later ones have come."""
        members = deaf_members(3, "floors", "main")
        for n in range(sessions + 100):
            if n < sessions:
                self.relay.api.call("PUT", f"/v1/sessions/s{n}", {"members": members})
            if n >= 100:
                self.relay.api.call("DELETE", f"/v1/sessions/s{n - 100}")
        self.sessions += sessions

    def converse(self) -> None:
        with self.call("call") as (talker, listener):
            for _ in range(20):
                require(talker.talk() == listener.audio.receive(), "media arrives unchanged")
            talker.release(talker.sequence)
            listener.expect(Kind.IDLE)

    def spoil(self, data: bytes) -> bytes:
        spoilt = bytearray(data)
        for _ in range(self.dice.randint(1, 4)):
            spoilt[self.dice.randrange(len(data))] = self.dice.getrandbits(8)
        return bytes(spoilt[:self.dice.choice([len(data), self.dice.randint(14, 300)])])

    def send_garbage(self) -> None:
        with self.call("target") as pair:
            frames = [udp_frame(*self.macs, leg.address, leg.relay, payload)
                      for member in pair for leg, payload in (
                          (member.audio, member.next_packet(20)),
                          (member.audio, sender_report(member.ssrc)),
                          (member.audio, receiver_report(member.ssrc, 1, 0, 0, 0)),
                          (member.floor, FloorMessage.request(member.ssrc, 1, 1).encode()),
                          (member.floor, FloorMessage.release(member.ssrc).encode()))]
            for _ in range(GARBAGE_PER_ROUND):
                self.wire.send(self.spoil(self.dice.choice(frames)))
            self.at_rest()

    def overload(self) -> None:
        """One talker's flood, times a crowd, is far more than the link takes."""
        with self.call("crowd", deaf_members(CROWD, "streams", "audio")) as (talker, listener):
            before = self.at_rest()
            packet = talker.next_packet()
            for _ in range(FLOOD_PACKETS):
                talker.audio.send(packet)
            self.time_answer(listener)
            listener.expect(Kind.QUEUE_STATUS)
            after = self.at_rest()
        taken, copies = (after.sum(name) - before.sum(name)
                         for name in ("media_in_total", "media_out_total"))
        require(copies + unsent(after) - unsent(before) == taken * (CROWD + 1),
                "every copy is sent or counted as dropped")

    def time_answer(self, member: Member) -> None:
        """Repeats the question as a client does, since a full receive ring loses it."""
        def try_once() -> bool:
            member.ask_position()
            time.sleep(0.02)
            return not member.floor.is_empty()

        start = time.monotonic()
        wait_until(try_once, "floor control to answer during the overload")
        self.slowest_answer_s = max(self.slowest_answer_s, time.monotonic() - start)

    def at_rest(self) -> Metrics:
        """Waits until the counters stand still, agree, and show every mbuf back in the pool."""
        def look() -> Metrics | None:
            earlier = self.relay.metrics()
            time.sleep(0.2)
            now = self.relay.metrics()
            dropped = now.sum("drops_total") - unsent(now)
            agree = (traffic_in(now) == traffic_in(earlier) and now.sum("mbufs_in_use") == 0
                     and now.sum("rx_outcomes_total") == now.sum("rx_packets_total")
                     and now.sum("rx_outcomes_total", outcome="dropped") == dropped)
            return now if agree else None

        return wait_until(look, "every packet to be accounted for and every mbuf to be back")


def run(soak: Soak, seconds: float) -> None:
    relay, start = soak.relay, time.monotonic()
    soak.churn(SESSIONS_TO_WARM_UP)
    resident: list[int] = []
    while len(resident) < 4 or time.monotonic() < start + seconds:
        round_ends = time.monotonic() + ROUND_S
        soak.churn(SESSIONS_PER_ROUND)
        soak.send_garbage()
        soak.overload()
        soak.converse()
        require(relay.api.request("GET", "/healthz").status == 200, "the relay is healthy")
        resident.append(relay.resident_bytes())
        print(f"{time.monotonic() - start:4.0f} s: {resident[-1] / 2**20:.1f} MiB", flush=True)
        time.sleep(max(0, round_ends - time.monotonic()))

    end = soak.at_rest()
    growth = resident[-1] - resident[len(resident) // 4]
    print(f"{len(resident)} rounds, {soak.sessions} sessions, "
          f"{end.sum('rx_packets_total'):.0f} frames in, {end.sum('tx_packets_total'):.0f} out\n"
          f"drops: {', '.join(f'{why} {n:.0f}' for why, n in sorted(end.drops().items()))}\n"
          f"slowest floor answer in overload: {1000 * soak.slowest_answer_s:.0f} ms\n"
          f"memory growth after the first quarter: {growth / 1024:.0f} KiB\n"
          f"relay's CPU: {relay.cpu_seconds() / (time.monotonic() - start):.2f} cores")
    require(end.sum("sessions") == end.sum("members") == 0, "no session or member is left")
    require(any(reason in end.drops() for reason in OVERLOAD_DROPS), "the relay was overloaded")
    require(growth <= GROWTH_ALLOWED, "memory is flat")
    relay.stop()
    print("passed")


def main(seconds: float) -> None:
    isolate()
    with contextlib.closing(Lab()) as lab:
        soak = Soak(lab)
        try:
            run(soak, seconds)
        finally:
            print(f"The relay's log:\n{soak.relay.output()}", end="")


if __name__ == "__main__":
    main(float(sys.argv[1]))
