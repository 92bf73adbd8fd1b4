"""The relay as a host on its network."""

import pytest

from lab.network import RELAY_HOST, RELAY_INTERFACE, SITE_HOST, SITE_INTERFACE
from lab.tap import complaints, dissect
from lab.waiting import wait_until
from lab.wire import Kind
from steps import assert_heard, taken_call


@pytest.mark.parametrize("size", [57, 1472])
def test_it_answers_arp_and_ping(lab, relay, size):
    tap = lab.tap()
    lab.site.run("ping", "-n", "-c1", "-W20", f"-s{size}", "-pa5c3", RELAY_HOST)
    assert lab.node.mac_of(RELAY_INTERFACE) in lab.site.ip(f"neighbour show {RELAY_HOST}")
    replies = dissect(tap.frames(), "icmp.type == 0", "ip.len", "ip.checksum.status",
                      "icmp.checksum.status")
    assert replies == [(str(28 + size), "1", "1")]


def test_it_answers_for_no_other_address(lab, relay):
    tap = lab.tap()
    lab.member("stranger").audio.send(b"anybody?", to=("192.0.2.2", 20000))
    relay.wait_for_count(1, "rx_outcomes_total")
    lab.site.run("ping", "-n", "-c1", "-W20", RELAY_HOST)
    assert set(dissect(tap.frames(), "arp", "arp.src.proto_ipv4")) == {(RELAY_HOST,)}


def test_the_first_messages_to_a_new_member_wait_for_its_address(lab, relay):
    alice, bob, carol = taken_call(lab, relay)
    host = "192.0.2.77"
    lab.site.run("sh", "-c", "echo 1 > /proc/sys/net/ipv4/ip_nonlocal_bind")
    dave = lab.member("dave", host)
    tap = lab.tap()

    lab.join(relay, "call", dave)  # Nobody has its address yet, so the first probe is lost.
    wait_until(tap.frames, "the first probe")
    alice.release()
    bob.expect(Kind.IDLE)
    lab.add_host(host)

    assert dave.expect(Kind.TAKEN).talker_uri == alice.uri
    dave.expect(Kind.IDLE)
    assert relay.metrics().drops() == {}
    assert complaints(tap.frames()) == []


def test_frames_for_a_host_that_never_answers_are_counted(lab, relay):
    alice, bob, carol = taken_call(lab, relay)
    relay.api.call("PUT", "/v1/sessions/call/members/ghost", {
        "uri": "sip:ghost@example.com", "floors": {"main": {"address": "192.0.2.99:4002"}}})
    assert_heard(alice, bob, carol)
    assert relay.wait_for_count(1, "drops_total").drops() == {"no_neighbour": 1}


def test_a_static_neighbour_is_set_and_removed_while_it_is_in_use(lab, relay):
    alice, bob, carol = taken_call(lab, relay)
    path, absent = f"/v1/neighbours/{SITE_HOST}", {"mac": "02:00:00:00:00:09"}
    assert [relay.api.request("PUT", path, absent).status for _ in range(2)] == [201, 200]
    assert relay.api.call("GET", path) == absent
    tap = lab.tap()
    alice.release()
    assert set(dissect(wait_until(tap.frames, "an Idle"), "udp", "eth.dst")) == {(absent["mac"],)}

    assert [relay.api.request("DELETE", path).status for _ in range(2)] == [204, 404]
    site_mac = bytes.fromhex(lab.site.mac_of(SITE_INTERFACE).replace(":", ""))

    def reaches_the_site():
        bob.request()
        return any(frame[:6] == site_mac and frame[12:14] == b"\x08\x00" for frame in tap.frames())

    wait_until(reaches_the_site, "a floor message to the MAC that ARP gives")


def test_a_static_neighbour_must_be_a_host_on_the_link(relay):
    for host, mac in [("gate", "02:00:00:00:00:09"), ("198.51.100.7", "02:00:00:00:00:09"),
                      (RELAY_HOST, "02:00:00:00:00:09"), (SITE_HOST, "01:00:5e:00:00:01"),
                      (SITE_HOST, "02:00"), (SITE_HOST, None)]:
        assert relay.api.request("PUT", f"/v1/neighbours/{host}", {"mac": mac}).status == 400
    assert relay.api.request("GET", f"/v1/neighbours/{SITE_HOST}").status == 404


def test_a_member_on_another_network_is_reached_through_the_gateway(lab):
    relay = lab.start_relay({"network": {"gateway4": SITE_HOST}})
    alice, bob, carol = taken_call(lab, relay)
    lab.site.ip("address add 198.51.100.7/32 dev lo")
    tap = lab.tap()
    dave = lab.member("dave", "198.51.100.7")
    lab.join(relay, "call", dave)
    dave.expect(Kind.TAKEN)
    assert_heard(alice, bob, carol, dave)
    assert dissect(tap.frames(), "arp.dst.proto_ipv4 == 198.51.100.7", "frame.number") == []


def test_every_worker_follows_a_changed_mac(lab):
    relay = lab.start_relay(workers=2)
    calls = [taken_call(lab, relay, f"s{n}", ["talker", "listener"]) for n in range(8)]
    lab.site.ip(f"link set {SITE_INTERFACE} address 02:00:00:00:00:77")

    def is_heard(talker, listener):
        talker.talk()
        return not listener.audio.is_empty()

    for call in calls:
        wait_until(lambda: is_heard(*call), "media at the new MAC")
    assert all(relay.metrics().sum("media_out_total", worker=worker) > 0 for worker in "01")
