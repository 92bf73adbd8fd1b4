"""A session with a message stream, for the tests of MSRP."""

from lab.wire import Kind
from steps import Call, floor_settings

FINAL_REPORT = "application/vnd.oma.poc.final-report+xml"


class Chat(Call):
    """Its stream `chat` needs no floor, unless `stream` says so. Members have `.chat` on it."""

    def __init__(self, lab, relay, timers=None, stream=None, voice_floor="main", **fields):
        floors = {name: floor_settings(timers) for name in ("main", voice_floor)}
        streams = {"audio": {"floor": voice_floor},
                   "chat": {"kind": "message", "floor": None} | (stream or {})}
        super().__init__(lab, relay, floors=floors, streams=streams, **fields)

    def enter(self, name, fields=None, greeting=Kind.IDLE, **end):
        member = self.join(name, fields, greeting)
        member.chat = self.lab.join_messages(self.relay, self.name, name, **end)
        return member

    def ends(self, *names):
        return [self.enter(name).chat for name in names]


def assert_read(sender, *readers, body=b"hello", **headers):
    """Also proves that nothing else reached the readers before."""
    assert sender.send(body, **headers) == 200
    for reader in readers:
        assert reader.receive_message() == body


def outcomes(report):
    assert report.headers["Content-Type"] == FINAL_REPORT
    return {each["uri"].removeprefix("sip:").partition("@")[0]: (int(each["status"]),
                                                                 each["reason"])
            for each in report.recipients()}
