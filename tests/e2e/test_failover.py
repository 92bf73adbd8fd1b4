"""Two active relays, a standby and etcd, each failing in turn while calls are running."""

import contextlib
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from chat import assert_read
from lab import msrp
from lab.cluster import Cluster
from lab.namespace import is_real_root
from lab.network import RELAY_INTERFACE, Lab
from lab.tap import complaints, dissect
from lab.waiting import wait_until
from lab.wire import Kind
from running_call import RunningCall, read_until
from steps import assert_problem

# Nothing marks a failover that does not happen. One that does takes a lease and the probes: 2.75 s.
LONGER_THAN_A_FAILOVER_S = 4
PROBES_BEFORE_A_CLAIM = 5 * 2  # For both families.


class Scene:
    """`call` is on the node `active`, and `other_call` on b. `spare` stands by."""

    def __init__(self, lab, spares_driver):
        self.lab = lab
        self.cluster = Cluster(lab)
        self.etcd = self.cluster.etcd
        self.active = self.cluster.add("a")
        self.seat = self.active.media_host, self.active.media_host6
        self.call = RunningCall(self.cluster, "call", self.active)
        self.b = self.cluster.add("b", wait=False)
        self.spare = self.cluster.add("c", "standby", {"network": {"driver": spares_driver}},
                                      wait=False)
        self.wait_for_roles()
        wait_until(lambda: self.b.nodes()["a"]["sessions"] == 1, "the load of a to be known")
        self.other_call = RunningCall(self.cluster, "other", self.b)
        assert self.call.talker.audio.relay[0] == self.active.media_host
        assert self.other_call.talker.audio.relay[0] == self.b.media_host

    def wait_for_roles(self):
        self.cluster.wait_for_roles(**{self.active.name: "active", self.spare.name: "standby"},
                                    b="active")

    def wait_for_lease_to_end(self):
        wait_until(lambda: self.active.name not in self.b.nodes(), "the lease to end")

    def assert_taken_over(self):
        """From here on, `spare` is the node that was replaced."""
        self.active, self.spare = self.spare, self.active
        self.call.starts_over()
        self.other_call.goes_on()
        wait_until(lambda: self.b.relay.api.request("GET", self.call.path).status == 200,
                   "b to find the call again")
        assert self.call.ends_according_to(self.b) == self.call.ends
        assert self.active.nodes()[self.active.name]["media_address"] == self.seat[0]

    def assert_nothing_is_taken_over(self):
        self.other_call.goes_on()
        assert self.spare.relay.metrics().sum("sessions") == 0

    def change(self, through, name):
        return through.relay.api.request("PUT", f"{self.call.path}/members/{name}",
                                         self.lab.member(name).document())

    def wait_for_change(self, through, name):
        wait_until(lambda: self.change(through, name).status < 300, "a change to be taken")

    def has_member(self, name):
        return name in self.b.relay.api.call("GET", self.call.path)["members"]


def staged(lab, spares_driver):
    scene = Scene(lab, spares_driver)
    yield scene
    print(scene.cluster.logs())
    for machine in scene.cluster.machines:
        if machine.relay.running:
            machine.resume()
            machine.relay.stop()


@pytest.fixture(scope="module")
def shared_scene():
    with contextlib.closing(Lab()) as lab:
        yield from staged(lab, "af_packet")


@pytest.fixture
def scene(shared_scene):
    """Each test leaves all nodes running, though two may have changed places."""
    shared_scene.wait_for_roles()
    yield shared_scene
    print(shared_scene.cluster.logs())


@pytest.fixture
def mixed_scene(lab):
    yield from staged(lab, "af_xdp" if is_real_root() else "af_packet")


def sent_by(machine, tap):
    return [frame for frame in tap.frames() if frame[6:12] == machine.mac]


def assert_at_most_probes(frames):
    probes = "arp.src.proto_ipv4 == 0.0.0.0 || ipv6.src == ::"
    assert dissect(frames, f"!({probes})", "_ws.col.Info") == []


def test_a_killed_node_is_replaced_and_returns_as_the_standby(scene):
    assert scene.change(scene.b, "dave").status == scene.change(scene.b, "erin").status == 201
    scene.b.relay.api.call("DELETE", f"{scene.call.path}/members/dave")
    tap = scene.lab.tap()
    scene.active.kill()
    scene.assert_taken_over()
    assert scene.has_member("erin") and not scene.has_member("dave")

    frames = sent_by(scene.active, tap)
    assert complaints(frames) == []
    assert dissect(frames[:2], "arp.isprobe || ipv6.src == ::", "arp.dst.proto_ipv4",
                   "icmpv6.nd.ns.target_address") == [(scene.seat[0], ""), ("", scene.seat[1])]

    tap = scene.lab.tap()
    scene.spare.start()
    scene.wait_for_roles()
    scene.call.goes_on()
    assert_at_most_probes(sent_by(scene.spare, tap))


def test_a_paused_node_finds_itself_replaced_and_says_nothing(scene):
    paused = scene.active
    held_back = paused.relay.metrics().sum("drops_total", reason="silent")
    paused.pause()
    for _ in range(10):
        scene.call.talker.talk()  # These wait for it, and it would copy them to the listeners.
    scene.assert_taken_over()

    tap = scene.lab.tap()
    paused.resume()
    scene.wait_for_roles()
    scene.call.goes_on()
    assert_at_most_probes(sent_by(paused, tap))
    metrics = paused.relay.metrics()
    assert metrics.sum("drops_total", reason="silent") > held_back
    assert metrics.sum("sessions") == 0


def test_a_paused_node_that_nobody_has_replaced_goes_on(scene):
    scene.spare.relay.stop()
    scene.active.pause()
    scene.wait_for_lease_to_end()
    scene.active.resume()
    read_until(scene.call.talker, Kind.GRANTED)
    scene.call.goes_on()
    scene.wait_for_change(scene.b, "frank")
    scene.spare.start()


def test_a_node_that_is_cut_off_is_replaced_and_yields_when_it_is_back(scene):
    lost = scene.active
    lost.cut_off()
    scene.assert_taken_over()

    lost.heal()
    scene.wait_for_roles()
    tap = scene.lab.tap()
    scene.lab.site.ip("neighbour flush all")  # So the members ask who has the address.
    scene.call.goes_on()
    assert_at_most_probes(sent_by(lost, tap))
    scene.wait_for_change(lost, "grace")


def test_a_node_without_etcd_keeps_its_calls_and_catches_up_past_a_compaction(scene):
    tap = scene.lab.tap()
    scene.active.cut_off_from_etcd()
    scene.wait_for_lease_to_end()
    assert_problem(scene.change(scene.active, "refused"), 503)
    scene.b.relay.api.call("POST", "/v1/drain")
    wait_until(lambda: scene.spare.nodes()["b"]["draining"], "the drain to be in etcd")
    scene.etcd.compact()
    wait_until(lambda: len(sent_by(scene.spare, tap)) > PROBES_BEFORE_A_CLAIM, "the standby to ask")
    scene.assert_nothing_is_taken_over()
    scene.call.goes_on()
    assert_at_most_probes(sent_by(scene.spare, tap))

    scene.active.heal()
    scene.wait_for_roles()
    wait_until(lambda: scene.active.nodes()["b"]["draining"], "what it has missed")
    scene.b.relay.api.call("DELETE", "/v1/drain")
    scene.wait_for_change(scene.b, "heidi")
    scene.call.goes_on()
    assert not scene.has_member("refused")


def test_without_etcd_calls_go_on_and_nothing_changes_until_it_is_back(scene):
    scene.etcd.kill()
    for machine in scene.cluster.machines:
        assert_problem(scene.change(machine, "refused"), 503)
        assert_problem(machine.relay.api.request("PUT", "/v1/sessions/new", {}), 503)
    scene.call.goes_on()

    scene.active.kill()
    time.sleep(LONGER_THAN_A_FAILOVER_S)
    scene.assert_nothing_is_taken_over()

    scene.etcd.start()
    scene.assert_taken_over()
    scene.wait_for_change(scene.b, "ivan")
    scene.spare.start()


def test_a_node_whose_link_goes_down_hands_over_by_itself(scene):
    unfit, events = scene.active, scene.lab.events(scene.spare.relay)
    unfit.namespace.ip(f"link set {RELAY_INTERFACE} down")
    scene.assert_taken_over()
    assert events.until("node_took_over")[-1].data["cause"] == "failure"
    unfit.namespace.ip(f"link set {RELAY_INTERFACE} up")
    wait_until(lambda: scene.b.nodes()[unfit.name]["fit"], "it to be fit again")


def test_a_node_whose_worker_stops_hands_over_by_itself(scene):
    unfit = scene.active
    with unfit.relay.thread_stopped("rte-worker-1"):
        scene.assert_taken_over()
        tap = scene.lab.tap()
    scene.wait_for_roles()
    scene.call.goes_on()
    assert_at_most_probes(sent_by(unfit, tap))


def test_a_node_that_was_replaced_in_its_sleep_answers_nothing_from_its_old_memory(scene):
    paused = scene.active
    paused.pause()
    scene.assert_taken_over()
    scene.wait_for_change(scene.b, "judy")
    with ThreadPoolExecutor() as pool:
        asking = pool.submit(paused.relay.api.request, "GET", f"{scene.call.path}/members/judy")
        time.sleep(0.2)  # For the request to lie in its socket.
        paused.resume()
        assert asking.result().status in (200, 503)


def test_an_ordered_hand_over_and_back(mixed_scene):
    scene = mixed_scene
    for _ in range(2):
        leaving = scene.active
        assert leaving.relay.api.call("POST", "/v1/cluster/handover") == {"to": scene.spare.name}
        tap = scene.lab.tap()
        scene.assert_taken_over()
        scene.wait_for_roles()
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
