"""IPv6, VLAN, DSCP and a link that comes and goes."""

import pytest

from lab.frames import tagged, udp_frame
from lab.network import (RELAY_HOST, RELAY_HOST6, RELAY_INTERFACE, SITE_HOST, SITE_HOST6,
                         SITE_INTERFACE)
from lab.tap import complaints, dissect
from lab.waiting import wait_until
from lab.wire import FloorMessage, Kind
from steps import Call, assert_heard, assert_problem, take_floor, taken_call

IPV6 = {"ipv6": f"{RELAY_HOST6}/64"}


def test_both_families_share_a_session_on_and_off_the_link(lab):
    far_host = "2001:db8:7::7"
    lab.add_host(SITE_HOST6)
    lab.site.ip(f"address add {far_host}/128 dev lo")
    relay = lab.start_relay({"network": IPV6 | {"gateway6": SITE_HOST6}})
    tap = lab.tap()
    lab.site.run("ping", "-n", "-c1", "-W20", "-s1451", "-pa5c3", RELAY_HOST6)
    assert lab.node.mac_of(RELAY_INTERFACE) in lab.site.ip(f"neighbour show {RELAY_HOST6}")

    call = Call(lab, relay)
    four, six, far = (call.join(name, host=host) for name, host in (
        ("four", SITE_HOST), ("six", SITE_HOST6), ("far", far_host)))
    assert (four.audio.relay[0], six.audio.relay[0]) == (RELAY_HOST, RELAY_HOST6)
    for talker, *listeners in ((six, four, far), (far, four, six), (four, six, far)):
        take_floor(talker, *listeners)
        assert_heard(talker, *listeners)
        talker.release()
        for member in (talker, *listeners):
            member.expect(Kind.IDLE)

    take_floor(four, six, far)
    full = four.talk(1460)  # Fills the MTU with IPv4's headers, and IPv6's are longer.
    assert [six.audio.receive(), far.audio.receive()] == [full, full]
    assert complaints(tap.frames()) == []


def test_it_announces_its_addresses_at_start(lab):
    stale = "02:00:00:00:00:09"
    lab.add_host(SITE_HOST6)
    for host in (RELAY_HOST, RELAY_HOST6):
        lab.site.ip(f"neighbour add {host} lladdr {stale} nud stale dev {SITE_INTERFACE}")
    tap = lab.tap()
    lab.start_relay({"network": IPV6})

    mac = lab.node.mac_of(RELAY_INTERFACE)
    wait_until(lambda: lab.site.ip("neighbour show").count(mac) == 2, "the site to learn the MAC")
    announcements = dissect(
        tap.frames(), "arp.isgratuitous || (icmpv6.nd.na.flag.s == 0 && ipv6.dst == ff02::1)",
        "arp.src.proto_ipv4", "icmpv6.nd.na.target_address")
    assert set(announcements) == {(RELAY_HOST, ""), ("", RELAY_HOST6)}


def test_on_a_vlan_it_hears_and_sends_only_that_tag(lab):
    macs = lab.site.mac_of(SITE_INTERFACE), lab.node.mac_of(RELAY_INTERFACE)
    tap = lab.tap()
    relay = lab.start_relay({"network": {"vlan": 100, "neighbours": {SITE_HOST: macs[0]}}})
    alice, bob = lab.call(relay, "call", ["alice", "bob"])

    def frame(leg, payload):
        return udp_frame(*macs, leg.address, leg.relay, payload)

    intrusion = frame(bob.floor, FloorMessage.request(bob.ssrc).encode())
    tap.send(intrusion)
    tap.send(tagged(intrusion, 101))
    tap.send(tagged(frame(alice.floor, FloorMessage.request(alice.ssrc).encode()), 100))
    voice = alice.next_packet()
    tap.send(tagged(frame(alice.audio, voice), 100))

    wait_until(lambda: any(each.endswith(voice) for each in tap.frames()), "the copy")
    assert relay.floor_status("call")["talker"] == "alice"
    assert relay.metrics().drops() == {"not_for_us": 2}
    sent = dissect(tap.frames(), "eth", "vlan.id", "udp.checksum.status")
    assert set(sent) == {("100", ""), ("100", "1")}  # ARP and UDP


def test_voice_is_expedited_unless_its_stream_says_otherwise(lab):
    lab.add_host(SITE_HOST6)
    call = Call(lab, lab.start_relay({"network": IPV6}))
    members = call.join("alice"), call.join("four"), call.join("six", host=SITE_HOST6)
    take_floor(*members)
    tap = lab.tap()
    assert_heard(*members)
    call.api("PATCH", "", {"streams": {"audio": {"dscp": 10}}})
    assert_heard(*members)
    marks = dissect(tap.frames(), "rtp", "rtp.seq", "ip.dsfield.dscp", "ipv6.tclass.dscp")
    assert sorted(marks) == [("1", "", "46"), ("1", "46", ""), ("2", "", "10"), ("2", "10", "")]


@pytest.mark.parametrize("end, interface", [("site", SITE_INTERFACE), ("node", RELAY_INTERFACE)])
def test_a_call_outlives_a_link_that_goes_down(lab, relay, end, interface):
    members = taken_call(lab, relay)
    events = lab.events(relay)
    getattr(lab, end).ip(f"link set {interface} down")
    events.until("link_down")
    assert_problem(relay.api.request("GET", "/readyz"), 503, "link")
    assert relay.api.request("GET", "/healthz").status == 200
    assert relay.metrics().sum("link_up") == 0

    getattr(lab, end).ip(f"link set {interface} up")
    assert events.next().type == "link_up"
    assert relay.api.request("GET", "/readyz").status == 200
    assert_heard(*members)  # The very first packet, with no retry.
