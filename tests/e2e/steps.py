"""Steps that many tests share."""

from lab.wire import Kind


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


def assert_problem(response, status, *words):
    assert response.status == status
    assert response.headers["Content-Type"] == "application/problem+json"
    assert response.json["status"] == status
    for word in words:
        assert word in response.json["detail"]
