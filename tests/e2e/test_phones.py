"""Real baresip phones and an MCPTT client hold calls through Kamailio."""

import struct
import time

import pytest

from baresip import Baresip
from kamailio import SIP_HOST, TOKEN, lay_signalling_link, start_kamailio, write_users
from lab.mcptt import Indicator, Item
from lab.tap import complaints, dissect
from lab.wire import Kind
from phone import McpttPhone
from steps import story
from tones import FRAME_S, AmrWb, Pcma, frames_of, seconds_of, tone

ANN_HZ, BEN_HZ, RADIO_HZ, EMERGENCY_HZ = 400, 700, 1000, 1300
# A phone's jitter buffer keeps the end of a burst back.
SAID_S, HEARD_S = 1.0, 0.7


@pytest.fixture
def serve(lab):
    """Starts Kamailio, and returns the relay."""
    relay = lab.start_relay(token=TOKEN)
    lay_signalling_link(lab)

    started = []

    def start(**options):
        started.append(start_kamailio(lab, LISTEN=f"udp:{SIP_HOST}:5060", **options))
        return relay

    yield start
    print(*(kamailio.output() for kamailio in started))
    relay.stop()


def join(lab, group, *users, **options):
    phones = [Baresip(lab, user, **options) for user in users]
    for phone in phones:
        assert phone.dial(group)["type"] == "CALL_ESTABLISHED", phone.process.output()
    return phones


class Radio:
    """An MCPTT client which, like openMCX, talks and listens under the SSRCs that it is told."""

    def __init__(self, lab, group, codec):
        self.codec = codec
        phone = McpttPhone(lab, "radio", group, codec.fmtp, payload_type=codec.payload_type,
                           encoding=codec.encoding, server=f"{SIP_HOST}:5060")
        phone.invite()
        self.member = phone.media
        self.member.expect(Kind.IDLE)

    def talk(self, pitch_hz):
        self.member.request(5)
        granted = self.member.expect(Kind.GRANTED, after_any=Kind.TAKEN)
        assert granted.ssrc == 1234
        ssrc = granted.number(Item.SSRC, 4)
        frames = frames_of(tone(pitch_hz, SAID_S, self.codec.rate), self.codec.rate)
        for payload in list(map(self.codec.encode, frames)):
            self.member.sequence += 1
            header = struct.pack("!BBHII", 0x80, self.codec.payload_type, self.member.sequence,
                                 self.member.sequence * len(frames[0]), ssrc)
            self.member.audio.send(header + payload)
            time.sleep(FRAME_S)
        self.member.release()
        self.member.expect(Kind.IDLE)
        return granted

    def hear_burst(self, talker, pitch_hz):
        """For how many seconds it had this pitch."""
        taken = self.member.expect(Kind.TAKEN)
        assert taken.talker_uri == talker.uri
        self.member.expect(Kind.IDLE)
        samples = []
        while not self.member.audio.is_empty():
            packet = self.member.audio.receive()
            assert packet[1] & 0x7F == self.codec.payload_type
            assert packet[8:12] == taken.items[Item.SSRC][:4]
            extension = 4 + 4 * int.from_bytes(packet[14:16], "big") if packet[0] & 0x10 else 0
            samples += self.codec.decode(packet[12 + extension:])
        return seconds_of(pitch_hz, samples, self.codec.rate)


@pytest.mark.parametrize("codec, options", [
    (Pcma, {}),
    (AmrWb, {"codec_module": "amr", "rate": 16000, "settings": ["audio_level yes"]}),
], ids=["PCMA", "AMR-WB"])
def test_two_phones_and_a_radio_take_turns_and_an_emergency_cuts_in(lab, serve, codec, options):
    relay = serve()
    tap, events = lab.tap(), lab.events(relay)
    ann, ben = join(lab, "fire", "ann", "ben", **options)
    radio = Radio(lab, "fire", codec())

    for talker, listener, pitch_hz in (ann, ben, ANN_HZ), (ben, ann, BEN_HZ):
        talker.say(pitch_hz, SAID_S)
        assert radio.hear_burst(talker, pitch_hz) >= SAID_S - 3 * FRAME_S
        listener.wait_to_hear(pitch_hz, HEARD_S)
        assert talker.heard(pitch_hz) == 0
    radio.talk(RADIO_HZ)
    for phone in ann, ben:
        phone.wait_to_hear(RADIO_HZ, HEARD_S)
    for _ in range(3):
        assert [kind for kind, _, _ in story(events, "floor_idle")] == [
            "floor_granted", "floor_burst_ended", "floor_idle"]

    ann.say(ANN_HZ, 20)
    radio.member.expect(Kind.TAKEN)
    radio.member.indicator = Indicator.EMERGENCY
    assert radio.talk(EMERGENCY_HZ).indicator == Indicator.EMERGENCY
    for phone in ann, ben:
        phone.wait_to_hear(EMERGENCY_HZ, HEARD_S)
    told = {(event.type, event.data.get("cause")) for event in events.until("floor_idle")}
    assert {("floor_revoked", "pre_empted"), ("crisis_requested", None)} <= told
    assert complaints(tap.frames()) == []


def test_a_phone_takes_the_floor_by_its_keys_and_keeps_it_through_a_reinvite(lab, serve):
    relay = serve(TALKS_BY='"dtmf"')
    events = lab.events(relay)
    ann, ben = join(lab, "gate", "ann", "ben")
    ben.say(BEN_HZ, 20)
    ann.command("sndcode", "*")
    talker = events.until("floor_granted")[-1].data["member"]
    assert talker.startswith("ann-")

    ann.command("hold")
    events.until("member_updated")
    ann.command("resume")
    events.until("member_updated")
    ann.say(ANN_HZ, SAID_S)
    ben.wait_to_hear(ANN_HZ, HEARD_S)
    ann.command("sndcode", "5#")
    assert story(events, "floor_idle") == [
        ("floor_burst_ended", talker, "release"), ("floor_idle", None, "release")]
    assert ann.heard(BEN_HZ) == 0
    ben.wait_for("CALL_DTMF_START")
    ben.is_in_a_call()
    assert [each["param"] for each in ben.events if each["type"] == "CALL_DTMF_START"] == ["5"]


def test_a_pair_of_phones_is_full_duplex(lab, serve):
    serve(session={"topology": "one_to_one"})
    ann, ben = join(lab, "pair", "ann", "ben")
    ann.say(ANN_HZ, SAID_S)
    ben.say(BEN_HZ, SAID_S)
    ann.wait_to_hear(BEN_HZ, HEARD_S)
    ben.wait_to_hear(ANN_HZ, HEARD_S)


def test_a_phone_stays_in_a_quiet_group(lab, serve):
    relay = serve()
    tap = lab.tap()
    (ann,) = join(lab, "quiet", "ann", settings=["rtp_timeout 7"])
    time.sleep(9)
    assert ann.is_in_a_call()
    assert dissect(tap.frames(), "rtcp", "rtcp.pt")[0] == ("201,202",)
    assert complaints(tap.frames()) == []
    assert relay.metrics().drops() == {}


def test_a_phone_that_joins_a_video_burst_gets_a_key_frame(lab, serve):
    relay = serve(session={"streams": {"audio": {}, "video": {"kind": "video"}}})
    video = ["module vp8.so", "module fakevideo.so", "video_source fakevideo,nil",
             "video_display fakevideo,nil", "video_size 160x120", "video_fps 10"]
    tap, events = lab.tap(), lab.events(relay)
    ann, _ = join(lab, "gate", "ann", "ben", settings=video)
    ann.say(ANN_HZ, 25)
    events.until("floor_granted")
    time.sleep(1)
    asked_before = len(dissect(tap.frames(), "rtcp.psfb.fmt == 1", "frame.number"))
    (cat,) = join(lab, "gate", "cat", settings=video)
    cat.process.wait_for_output("video: receiving with resolution 160 x 120")
    assert len(dissect(tap.frames(), "rtcp.psfb.fmt == 1", "frame.number")) > asked_before > 0


def test_with_a_database_of_users_only_they_can_call(lab, serve):
    relay = serve(USERS_DB=write_users(lab, ann="secret"))
    events = lab.events(relay)
    for user, account in ("eve", ""), ("ben", ";auth_user=ann;auth_pass=secret"):
        assert Baresip(lab, user, account=account).dial("gate")["type"] == "CALL_CLOSED"
    assert relay.api.call("GET", "/v1/sessions")["sessions"] == []

    (ann,) = join(lab, "gate", "ann", account=";auth_pass=secret")
    ann.command("hold")
    events.until("member_updated")
    ann.command("hangup")
    events.until("session_deleted")
