"""Two active relays, a standby and etcd, each failing in turn while calls are running."""

import itertools
import time

import pytest

from chat import assert_read
from lab import msrp
from lab.cluster import Cluster
from lab.mcptt import McpttMember
from lab.namespace import is_real_root
from lab.network import SITE_HOST, SITE_HOST6, TIMERS_OFF
from lab.tap import complaints, dissect
from lab.waiting import wait_until
from lab.wire import Kind
from steps import assert_heard, assert_problem

# Nothing marks a failover that does not happen. One that does takes about half as long as this.
LONGER_THAN_A_FAILOVER_S = 6
SSRCS = itertools.count(0x4600)


def read_until(member, kind):
    """A node tells the floor's state anew whenever it has been silent, so there may be repeats."""
    while member.receive().kind != kind:
        pass


class RunningCall:
    """Alice talks, to Bob on IPv6 and to Carol, who speaks MCPTT."""

    def __init__(self, cluster, name, through):
        lab = cluster.lab
        self.path = f"/v1/sessions/{name}"
        self.members = [lab.member("alice"), lab.member("bob", SITE_HOST6),
                        lab.own(McpttMember(lab.site, SITE_HOST, "carol", next(SSRCS)))]
        self.talker, *self.listeners = self.members
        reply = through.relay.api.call("PUT", self.path, {
            "floors": {"main": {"timers_ms": TIMERS_OFF}},
            "members": {member.name: member.document() for member in self.members},
        })
        for member in self.members:
            member.take_addresses(reply["members"][member.name])
        self.ends = self.ends_according_to(through)
        self.starts_over()

    def ends_according_to(self, machine):
        return [machine.relay.api.call("GET", f"{self.path}/members/{member.name}")["relay"]
                for member in self.members]

    def starts_over(self):
        """The members' sockets take only what comes from the address and port that they know."""
        for member in self.members:
            read_until(member, Kind.IDLE)
        self.talker.request()
        read_until(self.talker, Kind.GRANTED)
        for listener in self.listeners:
            read_until(listener, Kind.TAKEN)
        self.goes_on()

    def goes_on(self):
        assert_heard(self.talker, *self.listeners)


class Scene:
    """`call` is on the node a, and `other_call` on b. `spare` stands by."""

    def __init__(self, lab, spares_driver):
        self.lab = lab
        self.cluster = Cluster(lab)
        self.etcd = self.cluster.etcd
        self.a = self.cluster.add("a")
        self.call = RunningCall(self.cluster, "call", self.a)
        self.b = self.cluster.add("b", wait=False)
        self.spare = self.cluster.add("spare", "standby", {"network": {"driver": spares_driver}},
                                      wait=False)
        self.cluster.wait_for_roles(a="active", b="active", spare="standby")
        wait_until(lambda: self.b.nodes()["a"]["sessions"] == 1, "the load of a to be known")
        self.other_call = RunningCall(self.cluster, "other", self.b)
        assert self.call.talker.audio.relay[0] == self.a.media_host
        assert self.other_call.talker.audio.relay[0] == self.b.media_host

    def assert_taken_over(self, by):
        self.call.starts_over()
        self.other_call.goes_on()
        wait_until(lambda: self.b.relay.api.request("GET", self.call.path).status == 200,
                   "b to find the call again")
        assert self.call.ends_according_to(self.b) == self.call.ends
        assert by.nodes()[by.name]["media_address"] == self.a.media_host

    def assert_nothing_is_taken_over(self):
        time.sleep(LONGER_THAN_A_FAILOVER_S)
        self.other_call.goes_on()
        assert self.spare.relay.metrics().sum("sessions") == 0

    def change(self, through, name):
        return through.relay.api.request("PUT", f"{self.call.path}/members/{name}",
                                         self.lab.member(name).document())

    def wait_for_change(self, through, name):
        wait_until(lambda: self.change(through, name).status < 300, "a change to be taken")


@pytest.fixture
def scene(lab, request):
    scene = Scene(lab, getattr(request, "param", "af_packet"))
    yield scene
    print(scene.cluster.logs())
    for machine in scene.cluster.machines:
        if machine.relay.running:
            machine.resume()
            machine.relay.stop()


def sent_by(machine, tap):
    return [frame for frame in tap.frames() if frame[6:12] == machine.mac]


def assert_at_most_probes(frames):
    probes = "arp.src.proto_ipv4 == 0.0.0.0 || ipv6.src == ::"
    assert dissect(frames, f"!({probes})", "_ws.col.Info") == []


def test_a_killed_node_is_replaced_and_returns_as_the_standby(scene):
    assert scene.change(scene.b, "dave").status == 201
    tap = scene.lab.tap()
    scene.a.kill()
    scene.assert_taken_over(by=scene.spare)
    scene.b.relay.api.call("DELETE", f"{scene.call.path}/members/dave")

    frames = sent_by(scene.spare, tap)
    assert complaints(frames) == []
    assert dissect(frames[:2], "arp.isprobe || ipv6.src == ::", "arp.dst.proto_ipv4",
                   "icmpv6.nd.ns.target_address") == [(scene.a.media_host, ""),
                                                      ("", scene.a.media_host6)]

    tap = scene.lab.tap()
    scene.a.start()
    scene.cluster.wait_for_roles(a="standby", b="active", spare="active")
    scene.call.goes_on()
    assert_at_most_probes(sent_by(scene.a, tap))

    scene.spare.kill()
    scene.assert_taken_over(by=scene.a)
    assert scene.b.relay.api.request("GET", f"{scene.call.path}/members/dave").status == 404


def test_a_paused_node_finds_itself_replaced_and_says_nothing(scene):
    scene.a.pause()
    for _ in range(10):
        scene.call.talker.talk()  # These wait for a, which would copy them to the listeners.
    scene.assert_taken_over(by=scene.spare)

    tap = scene.lab.tap()
    scene.a.resume()
    scene.cluster.wait_for_roles(a="standby", b="active", spare="active")
    scene.call.goes_on()
    assert_at_most_probes(sent_by(scene.a, tap))
    metrics = scene.a.relay.metrics()
    assert metrics.sum("drops_total", reason="silent") > 0
    assert metrics.sum("sessions") == 0


def test_a_paused_node_that_nobody_has_replaced_goes_on(scene):
    scene.spare.relay.stop()
    scene.a.pause()
    wait_until(lambda: "a" not in scene.b.nodes(), "the lease of a to end")
    scene.a.resume()
    read_until(scene.call.talker, Kind.GRANTED)
    scene.call.goes_on()
    scene.wait_for_change(scene.b, "dave")


def test_a_node_that_is_cut_off_is_replaced_and_yields_when_it_is_back(scene):
    scene.a.cut_off()
    scene.assert_taken_over(by=scene.spare)

    scene.a.heal()
    scene.cluster.wait_for_roles(a="standby", b="active", spare="active")
    tap = scene.lab.tap()
    scene.lab.site.ip("neighbour flush all")  # So the members ask who has the address.
    scene.call.goes_on()
    assert_at_most_probes(sent_by(scene.a, tap))
    scene.wait_for_change(scene.a, "dave")


def test_a_node_without_etcd_keeps_its_calls_and_catches_up_past_a_compaction(scene):
    tap = scene.lab.tap()
    scene.a.cut_off_from_etcd()
    wait_until(lambda: "a" not in scene.b.nodes(), "the lease of a to end")
    assert_problem(scene.change(scene.a, "dave"), 503)
    scene.cluster.add("late", "standby")
    scene.etcd.compact()
    scene.assert_nothing_is_taken_over()
    scene.call.goes_on()
    assert sent_by(scene.spare, tap), "the standby has asked whether a is still there"
    assert_at_most_probes(sent_by(scene.spare, tap))

    scene.a.heal()
    scene.cluster.wait_for_roles(a="active", b="active", spare="standby", late="standby")
    scene.wait_for_change(scene.b, "erin")
    scene.call.goes_on()
    assert scene.b.relay.api.request("GET", f"{scene.call.path}/members/dave").status == 404


def test_without_etcd_calls_go_on_and_nothing_changes_until_it_is_back(scene):
    scene.etcd.kill()
    for machine in scene.cluster.machines:
        assert_problem(scene.change(machine, "dave"), 503)
        assert_problem(machine.relay.api.request("PUT", "/v1/sessions/new", {}), 503)
    scene.call.goes_on()

    scene.a.kill()
    scene.assert_nothing_is_taken_over()

    scene.etcd.start()
    scene.assert_taken_over(by=scene.spare)
    scene.wait_for_change(scene.b, "erin")


@pytest.mark.parametrize("scene", ["af_xdp" if is_real_root() else "af_packet"], indirect=True)
def test_an_ordered_hand_over_and_back(scene):
    for leaving, successor in (scene.a, scene.spare), (scene.spare, scene.a):
        assert leaving.relay.api.call("POST", "/v1/cluster/handover") == {"to": successor.name}
        tap = scene.lab.tap()
        scene.assert_taken_over(by=successor)
        scene.cluster.wait_for_roles(**{leaving.name: "standby", successor.name: "active"},
                                     b="active")
        assert_at_most_probes(sent_by(leaving, tap))


def test_message_paths_move_and_a_replaced_node_passes_nothing_on(lab):
    """Each machine's loopback stands for an address that the operator moves."""
    cluster, switch = Cluster(lab), {"msrp": {"listen": msrp.LISTEN}}
    active, spare = cluster.add("a", changes=switch), cluster.add("spare", "standby", switch)
    paths = {name: msrp.path_of(name) for name in ("alice", "bob")}
    members = active.relay.api.call("PUT", "/v1/sessions/chat", {
        "streams": {"chat": {"kind": "message", "floor": None}},
        "members": {name: {"uri": f"sip:{name}@example.com", "streams": {"chat": {"path": path}}}
                    for name, path in paths.items()},
    })["members"]

    def connect(name, machine):
        relay_path = members[name]["relay"]["streams"]["chat"]["path"]
        connection = lab.own(msrp.Connection(machine.namespace, relay_path))
        end = msrp.Session(connection, paths[name], relay_path)
        end.expect_nothing()
        return end

    alice, bob = connect("alice", active), connect("bob", active)
    active.pause()
    alice.connection.write(alice.request(b"too late"))
    spare.wait_for_role("active")
    assert_read(connect("alice", spare), connect("bob", spare))

    active.resume()
    with pytest.raises(ConnectionResetError):
        bob.receive()
