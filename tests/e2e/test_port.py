"""The port's set-up and counters, and a bond."""

import signal
import socket

from lab.network import RELAY_HOST, RELAY_INTERFACE
from lab.waiting import wait_until
from steps import assert_heard, taken_call

TAPS = ["tap0", "tap1"]


def bridge(lab, taps):
    """Plays the switch between the relay's taps and the site."""
    lab.node.ip("link add switch up type bridge")
    for interface in (RELAY_INTERFACE, *taps):
        lab.node.ip(f"link set {interface} master switch")
    part_addresses(lab, taps)


def part_addresses(lab, taps):
    """DPDK gives a tap's kernel side the port's own MAC, whose frames a bridge would keep."""
    for number, tap in enumerate(taps):
        lab.node.ip(f"link set {tap} address 02:00:00:00:01:{number:02}")


def test_a_port_that_does_not_steer_falls_back_to_the_rings(lab):
    relay = lab.start_relay(workers=2)
    assert "2 RX of 2048 descriptors, 2 TX of 2048; no steering" in relay.output()
    assert_heard(*taken_call(lab, relay))
    metrics = relay.wait_for_count(8, "port_tx_packets_total")
    for way in ("rx", "tx"):
        assert metrics.sum(f"port_{way}_bytes_total") > 40 * metrics.sum(
            f"port_{way}_packets_total") > 0


def test_calls_work_whatever_a_tap_makes_of_the_flow_rules(lab):
    """It takes value and mask rules only if the kernel has the flower classifier."""
    relay = lab.start_relay({"network": {"interface": "net_tap0,iface=tap0"}}, workers=2)
    assert any(way in relay.output() for way in ("steer 2 port blocks", "so plain RSS"))
    bridge(lab, TAPS[:1])
    for session in range(4):
        assert_heard(*taken_call(lab, relay, f"s{session}"))
    relay.stop()


def test_frames_lost_at_a_full_kernel_ring_are_counted(lab, relay):
    taken_call(lab, relay)
    sent = 6000
    relay.signal(signal.SIGSTOP)
    with lab.site.open_socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        for _ in range(sent):
            sender.sendto(b"x", (RELAY_HOST, 9))
    relay.signal(signal.SIGCONT)

    def accounted_for():
        metrics = relay.metrics()
        missed = metrics.sum("port_rx_missed_total")
        return missed > 0 and missed + metrics.sum("drops_total", reason="not_for_us") >= sent

    wait_until(accounted_for, "every frame to be counted")


def test_a_call_on_a_bond_survives_the_loss_of_a_link(lab):
    members = "+".join(f"net_{tap},iface={tap}" for tap in TAPS)
    relay = lab.start_relay({"network": {"interface": f"bond:{members}"}}, workers=2)
    active = int(relay.wait_for_count(2, "bond_links_up").sum("bond_active_link"))
    bridge(lab, TAPS)
    call = taken_call(lab, relay)
    assert_heard(*call)

    lab.node.ip(f"link set {TAPS[active]} down")
    wait_until(lambda: relay.metrics().sum("bond_active_link") != active, "the fail-over")
    wait_until(lambda: "02:00:00:00:01:" not in lab.node.ip(f"link show {TAPS[1 - active]}"),
               "the bond's MAC to move")
    part_addresses(lab, TAPS)
    assert relay.metrics().sum("bond_links_up") == 1
    assert relay.api.request("GET", "/readyz").status == 200
    assert_heard(*call)

    lab.node.ip(f"link set {TAPS[1 - active]} down")
    wait_until(lambda: relay.api.request("GET", "/readyz").status == 503, "the bond to go down")
    relay.stop()
