"""A call with real audio, a queue, an emergency and a recording, told as it happens."""

import contextlib
import json
import signal
import subprocess
import sys
import time
import wave

from lab.agent import BURSTUA, Agent
from lab.gstreamer import PACKET_BYTES, PACKET_MS, Microphone, Speaker
from lab.member import Member
from lab.namespace import isolate
from lab.network import RELAY_HOST, Lab
from lab.relay import ROOT
from lab.siren import write_siren
from lab.wire import DenyReason, Kind, RevokeReason

SESSION = "demo"
BURST_PACKETS = 100
BURST_S = BURST_PACKETS * PACKET_MS / 1000
RECORDING = ROOT / "build" / "demo.wav"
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

        self._audio = {member: lab.directory / f"{member.name}.ulaw" for member in self.members}
        self._store = lab.directory / "box.db"
        self._box = Agent(lab, "box", SESSION, "box", "--store", self._store,
                          "--uri", "sip:box@example.com").wait_until_joined()
        self._say("box", "joins: `burstua box` records all that is said")
        siren = write_siren(lab.directory / "siren.wav", BURST_PACKETS)
        self._entity = Agent(lab, "crisis", SESSION, "rescue", "--uri", "sip:rescue@example.com",
                             "--announcement", siren, "--pre-empt", "--once")
        self._entity.wait_for_output("waiting for a crisis")
        self._say("rescue", "stays outside: `burstua crisis` waits for an emergency")

    def _say(self, who: str, what: str) -> None:
        print(f"{time.monotonic() - self._start:5.1f} s  {who:<6} {what}", flush=True)

    def _post(self, path: str, member: Member) -> None:
        self.relay.api.call("POST", f"/v1/sessions/{SESSION}{path}", {"requested_by": member.name})

    def talk(self, talker: Member, pitch_hz: int, denied: Member | None = None,
             queued: Member | None = None) -> None:
        """The talker has asked for the floor. The other two ask in mid-burst."""
        lab = self._lab
        listeners = [member for member in self.members if member is not talker]
        talker.expect(Kind.GRANTED)
        self._say(talker.name, "is told: Granted")
        self._hear_who_talks(listeners)

        audio = self._audio
        speakers = self._start_speakers(listeners)
        relayed_before = self.relay.metrics().sum("media_in_total")
        microphone = lab.own(Microphone(lab.site, talker, BURST_PACKETS, pitch_hz, audio[talker]))
        self._say(talker.name, f"talks: GStreamer sends {BURST_S:g} s of a {pitch_hz} Hz tone "
                               "as G.711 over RTP")
        self.relay.wait_for_count(relayed_before + BURST_PACKETS // 4, "media_in_total")
        if denied:
            self._be_refused(denied)
        if queued:
            self._queue_up(queued)
        microphone.wait_for_success()

        sent = audio[talker].read_bytes()
        for listener, speaker in zip(listeners, speakers):
            speaker.wait_for_success()
            heard = audio[listener].read_bytes()
            if heard != sent or len(heard) != BURST_PACKETS * PACKET_BYTES:
                raise RuntimeError(f"{listener.name} did not hear what {talker.name} sent")
            self._say(listener.name,
                      f"heard all {len(heard)} bytes of {talker.name}'s audio, unchanged")

    def _start_speakers(self, listeners: list[Member]) -> list[Speaker]:
        lab = self._lab
        speakers = [lab.own(Speaker(lab.site, listener, BURST_PACKETS, self._audio[listener]))
                    for listener in listeners]
        for speaker in speakers:
            speaker.wait_until_listening()
        return speakers

    def _hear_who_talks(self, listeners: list[Member]) -> None:
        for listener in listeners:
            taken = listener.expect(Kind.TAKEN, after_any=Kind.IDLE)
            self._say(listener.name, f"is told: Taken by {taken.talker_uri}")

    def ask(self, member: Member) -> None:
        member.request()
        self._say(member.name, "asks for the floor")

    def _be_refused(self, member: Member) -> None:
        member.request()
        reason = DenyReason(member.expect(Kind.DENY).reason)
        self._say(member.name, f"asks for the floor: Deny ({reason.name.lower()})")

    def _queue_up(self, member: Member) -> None:
        self._lab.join(self.relay, SESSION, member, queuing=True)
        member.request()
        position = member.expect(Kind.QUEUE_STATUS).position
        self._say(member.name, f"asks too, and may wait: queued at position {position}")

    def release(self, talker: Member) -> None:
        talker.release(talker.sequence)
        self._say(talker.name, "releases the floor")

    def emergency(self, caller: Member, holder: Member) -> None:
        speakers = self._start_speakers(self.members)
        self._post("/crisis", caller)
        self._say(caller.name, f"reports an emergency, while {holder.name} still has the floor")
        self._entity.wait_until_joined()
        self._say("rescue", "joins, and asks for the floor with pre-emptive priority")
        reason = RevokeReason(holder.expect(Kind.REVOKE).reason)
        self._say(holder.name, f"is told: Revoke ({reason.name.lower()})")
        self.release(holder)
        self._hear_who_talks(self.members)
        self._say("rescue", f"plays its announcement: {BURST_S:g} s of a siren")
        for member, speaker in zip(self.members, speakers):
            speaker.wait_for_success()
            member.expect(Kind.IDLE)
            self._say(member.name, "heard it, and is told: Idle")

        self._post("/crisis/normal", caller)
        self._say(caller.name, "asks to return to normal")
        self._entity.wait_for_success()
        self._say("rescue", "authorises that, and leaves")

    def hang_up(self) -> None:
        self._box.stop()
        self.relay.api.call("DELETE", f"/v1/sessions/{SESSION}")
        print("\nThe story, from GET /v1/events:")
        for event in self.events.until("session_deleted"):
            if event.type.startswith(("floor_", "crisis_")):
                member, cause = event.data.get("member", ""), event.data.get("cause", "")
                print(f"  {event.data['time']}  {event.type:<24} {member:<6} {cause}".rstrip())

        metrics = self.relay.metrics()
        drops = metrics.drops()
        drops.pop("not_for_us", None)  # The kernel's own multicast on the link.
        print(f"\nFrom /metrics: {metrics.sum('media_in_total'):.0f} voice packets in, "
              f"{metrics.sum('media_out_total'):.0f} copies out, "
              f"{sum(drops.values()):.0f} dropped.")
        self.relay.stop()

    def export_announcement(self) -> None:
        def recordings(*arguments: str) -> str:
            return self._lab.node.run(str(BURSTUA), "recordings", "--store", str(self._store),
                                      *arguments)

        print(f"\nFrom `burstua recordings`:\n{recordings()}")
        announcement = json.loads(recordings("--json"))[-1]
        RECORDING.parent.mkdir(exist_ok=True)
        recordings("--export", str(announcement["id"]), "--output", str(RECORDING), "--force")
        with wave.open(str(RECORDING)) as file:
            seconds = file.getnframes() / file.getframerate()
        if (announcement["talker"], seconds) != ("sip:rescue@example.com", BURST_S):
            raise RuntimeError("the box did not record the whole announcement")
        print(f"The announcement as the box recorded it, ready to play: {RECORDING}")


def main() -> int:
    isolate()
    try:
        for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(ending, signal.default_int_handler)
        with contextlib.closing(Lab()) as lab:
            call = Call(lab)
            alice, bob, carol = call.members
            call.ask(alice)
            call.talk(alice, pitch_hz=440, denied=bob, queued=carol)
            call.release(alice)
            call.talk(carol, pitch_hz=660)
            call.emergency(caller=bob, holder=carol)
            call.hang_up()
            call.export_announcement()
    except KeyboardInterrupt:
        print("\nInterrupted.", file=sys.stderr)
        return EXIT_INTERRUPTED
    except (RuntimeError, OSError, subprocess.SubprocessError) as error:
        print(f"The demo failed: {error}", file=sys.stderr)
        return 1
    print("The demo passed: every listener got what was sent, and the box recorded it.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
