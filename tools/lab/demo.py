"""A three-member call with real audio, told as it happens."""

import contextlib
import signal
import subprocess
import sys
import time

from lab.gstreamer import PACKET_BYTES, PACKET_MS, Microphone, Speaker
from lab.member import Member
from lab.namespace import isolate
from lab.network import RELAY_HOST, Lab
from lab.wire import DenyReason, Kind

SESSION = "demo"
BURST_PACKETS = 100
EXIT_INTERRUPTED = 130


class Call:
    def __init__(self, lab: Lab) -> None:
        self._lab = lab
        self.relay = lab.start_relay()
        self.events = lab.events(self.relay)
        self._start = time.monotonic()
        self._say("relay", f"burstd is up as {RELAY_HOST}, in a network namespace of its own")
        self.members = lab.call(self.relay, SESSION, ["alice", "bob", "carol"])
        for member in self.members:
            member.audio.close()  # The port is GStreamer's from here on.
            member.expect(Kind.IDLE)
            self._say(member.name, "joins, and is told: Idle")

    def _say(self, who: str, what: str) -> None:
        print(f"{time.monotonic() - self._start:5.1f} s  {who:<6} {what}", flush=True)

    def talk_burst(self, talker: Member, pitch_hz: int, interrupter: Member | None = None) -> None:
        lab = self._lab
        listeners = [member for member in self.members if member is not talker]
        audio = {member: lab.directory / f"{member.name}.ulaw" for member in self.members}
        speakers = [lab.own(Speaker(lab.site, listener, BURST_PACKETS, audio[listener]))
                    for listener in listeners]
        for speaker in speakers:
            speaker.wait_until_listening()

        self._take_floor(talker, listeners)
        relayed_before = self.relay.metrics().sum("media_in_total")
        microphone = lab.own(Microphone(lab.site, talker, BURST_PACKETS, pitch_hz, audio[talker]))
        self._say(talker.name, f"talks: GStreamer sends {BURST_PACKETS * PACKET_MS / 1000:g} s "
                               f"of a {pitch_hz} Hz tone as G.711 over RTP")
        if interrupter:
            self.relay.wait_for_count(relayed_before + BURST_PACKETS // 4, "media_in_total")
            self._be_refused(interrupter)
        microphone.wait_for_success()
        self._give_up_floor(talker)

        sent = audio[talker].read_bytes()
        for listener, speaker in zip(listeners, speakers):
            speaker.wait_for_success()
            heard = audio[listener].read_bytes()
            if heard != sent or len(heard) != BURST_PACKETS * PACKET_BYTES:
                raise RuntimeError(f"{listener.name} did not hear what {talker.name} sent")
            self._say(listener.name,
                      f"heard all {len(heard)} bytes of {talker.name}'s audio, unchanged")

    def _take_floor(self, talker: Member, listeners: list[Member]) -> None:
        talker.request()
        talker.expect(Kind.GRANTED)
        self._say(talker.name, "asks for the floor: Granted")
        for listener in listeners:
            self._say(listener.name, f"is told: Taken by {listener.expect(Kind.TAKEN).talker_uri}")

    def _be_refused(self, member: Member) -> None:
        member.request()
        reason = DenyReason(member.expect(Kind.DENY).reason)
        self._say(member.name, f"asks for the floor: Deny ({reason.name.lower()})")

    def _give_up_floor(self, talker: Member) -> None:
        talker.release(talker.sequence)
        for member in self.members:
            member.expect(Kind.IDLE)
        self._say(talker.name, "releases the floor, and everyone is told: Idle")

    def hang_up(self) -> None:
        self.relay.api.call("DELETE", f"/v1/sessions/{SESSION}")
        print("\nThe floor's story, from GET /v1/events:")
        for event in self.events.until("session_deleted"):
            if event.type.startswith("floor_"):
                member, cause = event.data.get("member", ""), event.data["cause"]
                print(f"  {event.data['time']}  {event.type:<22} {member:<6} ({cause})")

        metrics = self.relay.metrics()
        print(f"\nFrom /metrics: {metrics.sum('media_in_total'):.0f} voice packets in, "
              f"{metrics.sum('media_out_total'):.0f} copies out, "
              f"{metrics.sum('drops_total'):.0f} dropped.")
        self.relay.stop()


def main() -> int:
    isolate()
    try:
        for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(ending, signal.default_int_handler)
        with contextlib.closing(Lab()) as lab:
            call = Call(lab)
            alice, bob, _ = call.members
            call.talk_burst(alice, pitch_hz=440, interrupter=bob)
            call.talk_burst(bob, pitch_hz=660)
            call.hang_up()
    except KeyboardInterrupt:
        print("\nInterrupted.", file=sys.stderr)
        return EXIT_INTERRUPTED
    except (RuntimeError, OSError, subprocess.SubprocessError) as error:
        print(f"The demo failed: {error}", file=sys.stderr)
        return 1
    print("The demo passed: every listener got exactly what was sent.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
