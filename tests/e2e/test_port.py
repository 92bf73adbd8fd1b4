"""The port's set-up and counters, and a bond."""

import json
import re
import signal
import socket
import time

import pytest

from lab.frames import udp_frame
from lab.namespace import Namespace
from lab.network import (RELAY_HOST, RELAY_HOST6, RELAY_INTERFACE, SITE_HOST, SITE_HOST6,
                         SITE_INTERFACE)
from lab.process import Process
from lab.relay import BUILD, BURSTD, to_toml, worker_cpus
from lab.tap import Tap, complaints, dissect
from lab.waiting import wait_until
from steps import assert_fails, assert_heard, assert_problem, taken_call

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


def test_calls_work_on_a_tap(lab):
    relay = lab.start_relay({"network": {"interface": "net_tap0,iface=tap0"}}, workers=2)
    assert "so plain RSS" in relay.output()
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


def test_a_way_of_steering_that_the_port_cannot_do_is_refused(lab):
    def config(way):
        return ["--config", lab.write("steering.toml", to_toml({
            "network": {"interface": RELAY_INTERFACE, "ipv4": f"{RELAY_HOST}/24"},
            "dataplane": {"workers": worker_cpus(2), "steering": way}}))]

    assert_fails(lab, config("flow_rules"), "dataplane.steering", "net_af_packet", "auto")
    assert_fails(lab, config("rss"), "line 6", "rss_port")
    relay = lab.start_relay({"dataplane": {"steering": "none"}}, workers=2)
    assert relay.metrics().sum("steering_way", way="none") == 1


def test_the_relay_ends_when_its_interface_is_replaced(lab):
    relay = lab.start_relay()
    lab.node.ip(f"link delete {RELAY_INTERFACE}")
    lab.node.connect(RELAY_INTERFACE, lab.site, SITE_INTERFACE)
    assert relay.wait() == 1
    assert f"interface {RELAY_INTERFACE} has been deleted" in relay.output().splitlines()[-1]


def test_a_relay_that_hears_nothing_is_not_ready_until_it_does_again(lab):
    relay = lab.start_relay({"network": {"gateway4": SITE_HOST},
                             "dataplane": {"port_timeout_s": 3}})
    events = lab.events(relay)
    call = taken_call(lab, relay)
    lab.site.ip(f"link set {SITE_INTERFACE} arp off")
    events.until("port_stalled")
    assert_problem(relay.api.request("GET", "/readyz"), 503, "receives nothing")
    assert relay.metrics().sum("port_stalled") == 1

    lab.site.ip(f"link set {SITE_INTERFACE} arp on")
    events.until("port_recovered")
    assert relay.api.request("GET", "/readyz").status == 200
    assert_heard(*call)
    relay.stop()


@pytest.mark.parametrize("version, report", [(2, "143"), (1, "131")])
def test_a_switch_that_snoops_keeps_passing_solicitations(lab, version, report):
    """The switch asks every second, and forgets a listener that is silent for two."""
    switch = lab.own(Namespace())
    lab.node.ip(f"link delete {RELAY_INTERFACE}")
    switch.connect("to-relay", lab.node, RELAY_INTERFACE)
    switch.connect("to-site", lab.site, SITE_INTERFACE)
    switch.ip(f"link add switch type bridge mcast_querier 1 mcast_mld_version {version} "
              "mcast_query_interval 100 mcast_startup_query_interval 100 "
              "mcast_query_response_interval 20 mcast_membership_interval 200")
    switch.ip("address add fe80::5/64 nodad dev switch")
    for port in ("to-relay", "to-site"):
        switch.ip(f"link set {port} master switch")
    switch.ip("link set switch up")
    lab.add_host(SITE_HOST6)
    tap = lab.own(Tap(switch, "to-relay"))
    lab.start_relay({"network": {"ipv6": f"{RELAY_HOST6}/64"}})

    answers = f"icmpv6.type == {report} && !(icmpv6.mldr.mar.record_type == 4)"
    wait_until(lambda: len(dissect(tap.frames(), answers, "frame.number")) >= 4, "four answers")
    assert "port to-relay grp ff02::1:ff00:1 " in switch.run("bridge", "mdb", "show")
    lab.site.ip("-6 neighbour flush all")
    lab.site.run("ping", "-n", "-c1", "-W20", RELAY_HOST6)
    assert complaints(tap.frames()) == []


@pytest.mark.parametrize("interface, workers, mib", [
    ("0000:3b:00.0", "2", 160), ("0000:3b:00.0", "2,3,4,5", 352),
    ("bond:0000:3b:00.0+0000:3b:00.1", "2,3,4,5", 416), ("eth1", "2", None)])
def test_check_and_doctor_give_the_same_hugepages(lab, interface, workers, mib):
    config = lab.write("nic.toml", to_toml({
        "network": {"interface": interface, "ipv4": "192.0.2.1/24"},
        "dataplane": {"workers": json.loads(f"[{workers}]")}}))
    checked = lab.node.run(str(BURSTD), "--check", "--config", str(config))
    doctor = lab.own(Process(lab.node, [BUILD / "burstctl", "doctor", "--config", config]))
    doctor.wait()
    for output in (checked, doctor.output()):
        assert re.findall(r"needs? (\d+) MiB", output) == ([str(mib)] if mib else [])


def check_nic(lab, meanwhile):
    check = lab.own(Process(lab.node, [BUILD / "burstctl", "--json", "check-nic", "--seconds=2"]))
    while check.running:
        meanwhile()
        time.sleep(0.01)
    findings, _ = json.JSONDecoder().raw_decode(check.output())
    verdicts = {each["subject"]: each["verdict"] for each in findings}
    assert check.wait() == ("fault" in verdicts.values())
    return verdicts


def test_check_nic_needs_traffic_and_then_reconciles_the_counters(lab):
    relay = lab.start_relay(workers=2)
    call = taken_call(lab, relay)
    assert check_nic(lab, lambda: None) == {"link": "ok", "traffic": "fault"}
    assert check_nic(lab, lambda: assert_heard(*call)) == {
        "link": "ok", "steering": "warning", "received": "ok", "handled": "ok", "sent": "ok",
        "lost": "ok"}

    def talk_and_damage():
        assert_heard(*call)
        frame = bytearray(udp_frame(*macs, call[0].audio.address, call[0].audio.relay, b"x"))
        frame[24] ^= 1  # The IP checksum.
        tap.send(frame)

    macs = lab.site.mac_of(SITE_INTERFACE), lab.node.mac_of(RELAY_INTERFACE)
    tap = lab.tap()
    assert check_nic(lab, talk_and_damage)["lost"] == "fault"
