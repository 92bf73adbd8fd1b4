"""Starting, failing to start, resting and stopping."""

import signal
import time

import pytest

from lab.network import RELAY_HOST, RELAY_INTERFACE, SITE_HOST
from lab.process import Process
from lab.relay import BURSTD, Relay
from lab.wire import Kind
from steps import assert_fails, assert_heard, taken_call

FLAGS = {"--interface": RELAY_INTERFACE, "--address": f"{RELAY_HOST}/24"}
MINIMAL_FILE = f'[network]\ninterface = "{RELAY_INTERFACE}"\nipv4 = "{RELAY_HOST}/24"\n'


def flags(**changes):
    chosen = FLAGS | {f"--{name}": value for name, value in changes.items()}
    return [word for pair in chosen.items() for word in pair]


def test_two_flags_are_enough(lab):
    relay = lab.own(Relay(lab.node, *flags()))
    relay.wait_until_ready()
    assert_heard(*taken_call(lab, relay))


def test_a_vdev_starts_and_sends(lab):
    relay = lab.start_relay({"network": {"interface": "net_null0,no-rx=1",
                                         "neighbours": {SITE_HOST: "02:00:00:00:00:10"}}})
    assert "they poll when idle" in relay.output()
    lab.call(relay, "call", ["alice", "bob"])
    assert relay.wait_for_count(2, "tx_packets_total").drops() == {}
    relay.stop()


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGINT], ids=lambda ending: ending.name)
def test_a_signal_stops_it_cleanly_in_mid_call(lab, ending):
    relay = lab.start_relay(workers=2)
    events = lab.events(relay)
    assert_heard(*taken_call(lab, relay))
    relay.signal(ending)
    assert relay.wait() == 0
    assert "stopping with 1 session" in relay.output()
    with pytest.raises(EOFError):
        events.until("session_deleted")


def test_an_idle_worker_on_a_kernel_interface_rests(lab, relay):
    alice, bob, carol = taken_call(lab, relay)
    before, period_s = relay.cpu_seconds(), 2
    time.sleep(period_s)
    assert relay.cpu_seconds() - before < 0.25 * period_s
    alice.release()
    bob.expect(Kind.IDLE)


@pytest.mark.parametrize("changes, cause, remedy", [
    ({"interface": "eth7"}, "no interface eth7", RELAY_INTERFACE),
    ({"interface": "lo"}, "not an Ethernet interface", "ip link add"),
    ({"interface": "ffff:ff:1f.7"}, "no PCI device", "dpdk-devbind.py --status"),
    ({"interface": "net_nonesuch0"}, "net_nonesuch0", "network.interface"),
    ({"address": RELAY_HOST}, "--address", "such as 192.0.2.1/24"),
    ({"workers": "1023"}, "cannot run on CPU 1023", "choose from"),
    ({"api": "0.0.0.0:8470"}, "not on loopback", "api.token_file"),
    ({"driver": "af_xdp", "workers": "0,0"}, "1 for 2 workers", "ethtool -L"),
], ids=lambda value: ",".join(value) if isinstance(value, dict) else "")
def test_a_wrong_flag_is_named_with_its_remedy(lab, changes, cause, remedy):
    assert_fails(lab, flags(**changes), cause, remedy)


@pytest.mark.parametrize("mistake, cause, remedy", [
    (f"link set {RELAY_INTERFACE} down", "is down", f"ip link set {RELAY_INTERFACE} up"),
    (f"address add {RELAY_HOST}/24 dev {RELAY_INTERFACE}", "the kernel has", "ip address del"),
], ids=["down", "address_in_use"])
def test_a_wrongly_set_interface_is_named_with_its_remedy(lab, mistake, cause, remedy):
    lab.node.ip(mistake)
    assert_fails(lab, flags(), cause, remedy)


def test_a_port_in_use_is_named_with_its_key(lab, relay):
    assert_fails(lab, flags(), "127.0.0.1:8470", "api.listen")
    assert_fails(lab, flags(api="127.0.0.1:8471"), "127.0.0.1:9470", "metrics.listen")


def test_a_missing_capability_is_named(lab):
    assert_fails(lab, flags(), "not allowed", "CAP_NET_RAW",
                 prefix=["setpriv", "--bounding-set", "-net_raw"])


def test_it_starts_with_little_lockable_memory(lab):
    limits = ["prlimit", f"--memlock={4 << 20}", "setpriv", "--bounding-set", "-ipc_lock"]
    lab.own(Process(lab.node, [*limits, BURSTD, *flags()])).wait_for_output("ready")


def test_af_xdp_without_privilege_asks_for_root(lab):
    assert_fails(lab, flags(driver="af_xdp"), "af_xdp needs root",
                 prefix=["setpriv", "--bounding-set", "-all,+net_raw"])


def test_check_validates_without_touching_the_interface(lab):
    lab.node.ip(f"link delete {RELAY_INTERFACE}")
    file = lab.write("good.toml", MINIMAL_FILE)
    assert "valid" in lab.node.run(str(BURSTD), "--check", "--config", str(file))


@pytest.mark.parametrize("text, words", [
    (MINIMAL_FILE + 'gatway4 = "192.0.2.254"\n', ["line 4", "network.gatway4", "gateway4"]),
    (MINIMAL_FILE + "\n[limit]\nsessions = 5\n", ["line 5", "limits"]),
    (MINIMAL_FILE + '[limits]\nsessions = "many"\n', ["line 5", "limits.sessions"]),
    (MINIMAL_FILE + "ports = [16385, 32767]\n", ["line 4", "network.ports", "even"]),
    (MINIMAL_FILE + "driver = af_xdp\n", ["bad.toml, line 4"]),
    (MINIMAL_FILE + '[sdp]\ncodec_preference = ["AMR/8000"]\n',
     ["sdp.codec_preference", "without its clock rate"]),
    (MINIMAL_FILE + '[api]\ntoken_file = "/run/none"\n', ["line 5", "cannot read /run/none"]),
    ('[network]\ninterface = "eth1"\n', ["network.ipv4", "required", "--address"]),
], ids=["key", "table", "type", "value", "syntax", "codec", "token_file", "missing"])
def test_a_mistake_in_the_file_is_named_with_its_line(lab, text, words):
    assert_fails(lab, ["--check", "--config", lab.write("bad.toml", text)], *words)


def test_flags_override_the_file(lab):
    file = lab.write("other.toml", MINIMAL_FILE.replace(RELAY_INTERFACE, "eth7"))
    relay = lab.own(Relay(lab.node, "--config", file, "--interface", RELAY_INTERFACE))
    relay.wait_until_ready()
    assert f"relaying on {RELAY_INTERFACE}" in relay.output()
