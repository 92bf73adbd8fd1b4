"""Steps that many tests share."""

import subprocess
from http.client import HTTPResponse

from lab.api import Response
from lab.network import SITE_HOST, TIMERS_OFF
from lab.process import Process
from lab.relay import BURSTD
from lab.wire import Kind

NEVER_MS = 600_000


def floor_settings(timers=None, **settings):
    """A Revoke is not repeated and its grace does not end, unless the timers say so."""
    return {"timers_ms": TIMERS_OFF | {"t3": NEVER_MS, "t8": NEVER_MS} | (timers or {}), **settings}


class Call:
    """A session that begins empty, for members who differ, and the events from then on."""

    def __init__(self, lab, relay, main=None, name="call", **fields):
        self.lab, self.relay, self.name = lab, relay, name
        self.events = lab.events(relay)
        self.api("PUT", "", {"floors": {"main": main or floor_settings()}, **fields})

    def api(self, method, path, body=None):
        return self.relay.api.call(method, f"/v1/sessions/{self.name}{path}", body)

    def join(self, name, fields=None, greeting=Kind.IDLE, host=SITE_HOST, **floor_fields):
        member = self.lab.member(name, host)
        self.lab.join(self.relay, self.name, member, fields, **floor_fields)
        if greeting:
            member.expect(greeting)
        return member

    def join_floor(self, member, floor, stream, **floor_fields):
        side = self.lab.join_floor(self.relay, self.name, member, floor, stream, **floor_fields)
        side.expect(Kind.IDLE)
        return side

    def status(self, floor="main"):
        return self.relay.floor_status(self.name, floor)

    def story(self, last):
        return story(self.events, last)

    def assert_counted(self, **floor_events):
        metrics = self.relay.metrics()
        assert floor_events == {event: metrics.sum("floor_events_total", event=event)
                                for event in floor_events}


def story(events, last):
    return [(event.type, event.data.get("member"), event.data["cause"])
            for event in events.until(last) if event.type.startswith("floor_")]


def all_expect(members, kind):
    return [member.expect(kind) for member in members]


def idle_call(lab, relay, session="call", names=("alice", "bob", "carol"), **settings):
    members = lab.call(relay, session, names, **settings)
    all_expect(members, Kind.IDLE)
    return members


def take_floor(talker, *listeners):
    talker.request()
    talker.expect(Kind.GRANTED)
    for taken in all_expect(listeners, Kind.TAKEN):
        assert taken.talker_uri == talker.uri


def taken_call(lab, relay, *arguments, **settings):
    """The first member holds the floor."""
    members = idle_call(lab, relay, *arguments, **settings)
    take_floor(*members)
    return members


def assert_heard(talker, *listeners):
    """Also proves that nothing else was relayed to the listeners before."""
    packet = talker.talk()
    for listener in listeners:
        assert listener.audio.receive() == packet


def assert_fails(lab, arguments, *words, prefix=()):
    process = lab.own(Process(lab.node, [*prefix, BURSTD, *arguments]))
    assert process.wait() == 1
    last_line = process.output().splitlines()[-1]
    assert last_line.startswith("burstd: ")
    for word in words:
        assert word in last_line


def read_response(connection):
    response = HTTPResponse(connection)
    response.begin()
    return Response.read(response)


def assert_problem(response, status, *words):
    assert response.status == status
    assert response.headers["Content-Type"] == "application/problem+json"
    assert response.json["status"] == status
    for word in words:
        assert word in response.json["detail"]


def assert_promtool_accepts(metrics):
    verdict = subprocess.run(["promtool", "check", "metrics"], input=metrics.text, text=True,
                             capture_output=True)
    assert (verdict.returncode, verdict.stdout + verdict.stderr) == (0, "")
