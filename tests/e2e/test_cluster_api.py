"""Any node of a cluster answers for any session."""

import contextlib
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import pytest

from lab.api import Http
from lab.cluster import Cluster
from lab.network import SITE_HOST, Lab
from lab.relay import API_PORT
from lab.waiting import wait_until
from lab.wire import Kind
from steps import assert_heard, assert_problem, idle_call

ROOM = 40  # Sessions on each node.
OFFER = f"""v=0
o=- 1 1 IN IP4 {SITE_HOST}
s=-
c=IN IP4 {SITE_HOST}
t=0 0
m=audio 5000 RTP/AVP 0
m=application 5002 udp TBCP
""".encode()


@pytest.fixture
def cluster(lab):
    cluster = Cluster(lab)
    yield cluster
    print(cluster.logs())


def start(cluster, **roles):
    machines = [cluster.add(name, role, {"limits": {"sessions": ROOM}}, wait=False)
                for name, role in roles.items()]
    cluster.wait_for_roles(**roles)
    for machine in machines:
        wait_until(lambda: all(node["fit"] for node in machine.nodes().values()), "fit nodes")
    return machines


@pytest.fixture(scope="module")
def shared_cluster():
    with contextlib.closing(Lab()) as lab:
        cluster = Cluster(lab)
        start(cluster, a="active", b="active", spare="standby")
        yield cluster


@pytest.fixture
def trio(shared_cluster):
    """Two active nodes and a standby, which all know that there are no sessions."""
    machines = shared_cluster.machines
    for machine in machines:
        for name in own_sessions(machine):
            machine.relay.api.call("DELETE", f"/v1/sessions/{quote(name, safe='')}")
    wait_until(lambda: not any(node["sessions"] or node["draining"] for machine in machines
                               for node in machine.nodes().values()), "empty nodes")
    yield machines
    print(shared_cluster.logs())


def create(machine, name, body=None):
    """Returns the owner."""
    response = machine.relay.api.request("PUT", f"/v1/sessions/{quote(name, safe='')}", body or {})
    assert response.status == 201, response.body
    return response.json["status"]["node"]


def own_sessions(machine):
    page = machine.relay.api.call("GET", "/v1/sessions?local=true")
    return [session["id"] for session in page["sessions"]]


def all_at_once(lab, requests):
    """Each is a machine, a method, a path and a body."""
    clients = [lab.own(machine.relay.api.another()) for machine, *_ in requests]
    with ThreadPoolExecutor(len(requests)) as pool:
        return list(pool.map(lambda client, each: client.request(*each[1:]), clients, requests))


def test_new_sessions_go_where_there_is_room(shared_cluster, trio):
    lab = shared_cluster.lab
    a, b, spare = trio
    burst = all_at_once(lab, [(spare, "PUT", f"/v1/sessions/burst{n}", {}) for n in range(20)])
    owners = Counter(response.json["status"]["node"] for response in burst)
    assert owners.keys() == {"a", "b"} and min(owners.values()) >= 8

    a.relay.api.call("POST", "/v1/drain")
    while len(own_sessions(b)) < ROOM:
        assert create(spare, f"late{len(own_sessions(b))}") == "b"
    assert_problem(spare.relay.api.request("PUT", "/v1/sessions/last", {}), 503,
                   "a: the node is draining", "b: the node is full")

    a.relay.api.call("DELETE", "/v1/drain")
    assert [create(machine, f"from-{machine.name}") for machine in trio] == ["a"] * 3
    assert own_sessions(spare) == []


def test_every_node_answers_for_a_session(shared_cluster, trio):
    lab, spare = shared_cluster.lab, trio[2]
    alice, bob = idle_call(lab, spare.relay, names=("alice", "bob"))
    spare.relay.api.call("POST", "/v1/sessions/call/floors/main/grant", {"member": "alice"})
    alice.expect(Kind.GRANTED)
    assert_heard(alice, bob)

    def answers(method, path, body=None):
        """The same from every node, to the last header."""
        first, *others = (machine.relay.api.request(method, "/v1/sessions" + path, body)
                          for machine in trio)
        for other in others:
            assert (other.status, other.body) == (first.status, first.body)
            assert other.headers.items() == first.headers.items()
        return first

    def connections():
        sockets = spare.namespace.run("ss", "-Htan", "dst", f"{owner.host}:{API_PORT}")
        return {line.split()[3] for line in sockets.splitlines()}

    owner, = (machine for machine in trio if own_sessions(machine))
    opened = connections()
    assert answers("GET", "/call").json["status"]["node"] == owner.name
    assert answers("HEAD", "/call").body == b""
    assert answers("PATCH", "/call/members/bob", {"name": "Bob"}).json["name"] == "Bob"
    assert answers("POST", "/call/open", {}).status == 200
    assert answers("PUT", "/call/stop").headers["Allow"] == "POST"
    assert_problem(answers("PATCH", "/call", {"colour": 1}), 400, "colour")
    assert_problem(answers("POST", "/call/close"), 409, "still has members")
    assert_problem(answers("GET", "/call/members/zed"), 404, "no member")
    assert_problem(answers("GET", "/other"), 404, "no session")
    assert_problem(answers("PUT", "/other", {"colour": 1}), 400, "colour")

    api = spare.relay.api
    answer = api.request("POST", "/v1/sessions/call/members/carol/offer?uri=sip%3Ac%40example.com",
                         OFFER, {"Content-Type": "application/sdp"})
    assert (answer.status, answer.headers["Content-Type"]) == (201, "application/sdp")
    assert f"c=IN IP4 {owner.media_host}\r\n".encode() in answer.body
    capture = api.request("GET", "/v1/sessions/call/capture?seconds=1")
    assert capture.headers["Content-Type"] == "application/vnd.tcpdump.pcap"
    assert "session.pcap" in capture.headers["Content-Disposition"] and len(capture.body) >= 24
    large = b"{" + b" " * (2 << 20) + b"}"
    assert api.request("PATCH", "/v1/sessions/call", large).status == 200

    assert opened and connections() <= opened
    stranger = lab.own(Http(spare.namespace, API_PORT))
    assert_problem(stranger.request("DELETE", "/v1/sessions/call"), 401)
    assert_problem(api.request("GET", "/v1/sessions/call",
                               headers={"Burstline-Forwarded-To": owner.media_host}),
                   503, "does not have them")

    assert api.request("DELETE", "/v1/sessions/call").status == 204
    assert_problem(answers("GET", "/call"), 404)


def test_racing_creations_make_one_session(shared_cluster, trio):
    lab = shared_cluster.lab
    names = [f"race{n:02}" for n in range(15)]
    for n, name in enumerate(names):
        method, path = ("POST", "/open") if n % 2 else ("PUT", "")
        responses = all_at_once(lab, [(machine, method, f"/v1/sessions/{name}{path}", {})
                                      for machine in trio * 2])
        assert sorted(response.status for response in responses) == [200] * 5 + [201]
        assert len({(each.json["status"]["node"], each.json["ssrc"]) for each in responses}) == 1
    assert sorted(sum(map(own_sessions, trio), [])) == names


def test_the_list_pages_through_the_whole_cluster(trio):
    spare = trio[2]
    owners = {}
    for drained, names in zip(trio, [("é", "a&b", "B"), ("z", "a b", "m/1", "100%")]):
        drained.relay.api.call("POST", "/v1/drain")
        owners |= {name: create(spare, name) for name in names}
        drained.relay.api.call("DELETE", "/v1/drain")
    assert set(owners.values()) == {"a", "b"}
    for machine in trio:
        for limit in 1, 3, 7:
            listed, after = [], ""
            while after is not None:
                page = machine.relay.api.call(
                    "GET", f"/v1/sessions?limit={limit}&after={quote(after, safe='')}")
                assert page["total"] == len(owners) and 0 < len(page["sessions"]) <= limit
                listed += [(session["id"], session["node"]) for session in page["sessions"]]
                after = page["next"]
            assert listed == sorted(owners.items())
    assert_problem(spare.relay.api.request("GET", "/v1/sessions?local=yes"), 400, "local")


def test_a_dead_nodes_session_is_neither_missing_nor_made_again(cluster):
    a, b = start(cluster, a="active", b="active")
    api = a.relay.api
    assert_problem(api.request("POST", "/v1/cluster/handover"), 409, "standby")
    api.call("POST", "/v1/drain")
    assert create(a, "gate") == "b"
    api.call("DELETE", "/v1/drain")

    def assert_refused(*words):
        assert_problem(api.request("GET", "/v1/sessions/gate"), 503, *words)
        assert_problem(api.request("PUT", "/v1/sessions/gate", {}), 503, *words)
        assert_problem(api.request("GET", "/v1/sessions"), 503, "incomplete")

    b.kill()
    assert_refused()
    assert [create(a, name) for name in "xyz"] == ["a"] * 3
    wait_until(lambda: api.call("GET", "/v1/cluster")["vacant"] == [b.media_host], "a vacancy")
    assert_refused(b.media_host, "not been replaced")
    assert own_sessions(a) == ["x", "y", "z"]

    b.start()
    wait_until(lambda: api.request("GET", "/v1/sessions/gate").status == 200, "the session")


def test_without_etcd_a_node_serves_its_own_sessions(lab, cluster):
    machines = start(cluster, a="active", b="active")
    idle_call(lab, machines[0].relay, names=("alice", "bob"))
    other, owner = sorted(machines, key=own_sessions)
    cluster.etcd.kill()
    wait_until(lambda: not other.relay.api.call("GET", "/v1/cluster")["etcd_reachable"], "the loss")

    owner.relay.api.call("POST", "/v1/sessions/call/floors/main/grant", {"member": "alice"})
    assert owner.relay.floor_status("call")["talker"] == "alice"
    assert own_sessions(owner) == ["call"]
    assert_problem(owner.relay.api.request("DELETE", "/v1/sessions/call"), 503)
    for method, path in ("GET", "/call"), ("GET", "/none"), ("POST", "/new/open"), ("GET", ""):
        assert_problem(other.relay.api.request(method, "/v1/sessions" + path), 503, "etcd")


def test_a_node_alone_says_that_it_is_in_no_cluster(relay):
    assert_problem(relay.api.request("GET", "/v1/cluster"), 404, "[cluster]")
    assert_problem(relay.api.request("POST", "/v1/cluster/handover"), 404, "[cluster]")
    assert "node" not in relay.api.call("PUT", "/v1/sessions/gate", {})["status"]
    assert relay.api.call("GET", "/v1/sessions?local=true")["total"] == 1
