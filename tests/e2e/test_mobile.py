"""Members behind a real NAT, members who vanish, and a relay in a cloud."""

import datetime
import signal
import time

import pytest

from baresip import Baresip
from kamailio import SIP_HOST, TOKEN, lay_signalling_link, start_kamailio
from lab.cluster import Cluster
from lab.network import RELAY_HOST, RELAY_INTERFACE, SITE_HOST, SITE_HOST6
from lab.waiting import wait_until
from lab.wire import Kind
from nat_router import NatRouter
from phone import Phone
from steps import Call, assert_fails, assert_heard, take_floor

BEHIND_NAT = {"ssrc": None, "public_address": SITE_HOST}


def source_of(call, member):
    return call.api("GET", f"/members/{member.name}/status")["streams"]["audio"]["source"]


def keep_alive_until_it_has_moved(call, member, packet):
    before = source_of(call, member)

    def has_moved():
        member.audio.send(packet)
        time.sleep(0.05)
        return source_of(call, member) != before
    wait_until(has_moved, "the new mapping to be learned")


def test_follow_recovers_when_the_nat_forgets_its_mappings_in_mid_call(lab, relay):
    call, nat = Call(lab, relay), NatRouter(lab)
    alice, bob = call.join("alice"), nat.member("bob", 77)
    lab.join(relay, call.name, bob, BEHIND_NAT | {"nat": "follow"})
    keep_alive_until_it_has_moved(call, bob, bob.next_packet(0))
    bob.ask_position()
    bob.expect(Kind.QUEUE_STATUS, after_any=Kind.IDLE)
    take_floor(alice, bob)
    assert_heard(alice, bob)

    nat.forget_mappings()
    keep_alive_until_it_has_moved(call, bob, bob.next_packet(0))
    assert_heard(alice, bob)
    alice.release()
    alice.expect(Kind.IDLE)
    wait_until(lambda: bob.request() or call.status()["talker"] == "bob", "Bob's Request")
    bob.expect(Kind.GRANTED, after_any=Kind.IDLE)
    assert_heard(bob, alice)


def test_a_listener_that_sends_only_line_ends_hears_and_recovers_after_an_update(lab, relay):
    call, nat = Call(lab, relay), NatRouter(lab)
    alice, bob = call.join("alice"), nat.member("bob", 77)
    lab.join(relay, call.name, bob, BEHIND_NAT | {"nat": "port"})
    take_floor(alice)
    for name in "Rob", "Robert":
        keep_alive_until_it_has_moved(call, bob, b"\r\n\r\n")
        assert_heard(alice, bob)
        nat.forget_mappings()
        call.api("PATCH", "/members/bob", {"name": name})


def test_kamailio_finds_a_real_phone_behind_nat(lab):
    relay, nat = lab.start_relay(token=TOKEN), NatRouter(lab)
    lay_signalling_link(lab)
    start_kamailio(lab, LISTEN=f"udp:{SIP_HOST}:5060")
    assert Baresip(lab, "ann", behind=nat).dial("gate")["type"] == "CALL_ESTABLISHED"
    ((name, ann),) = relay.api.call("GET", "/v1/sessions/gate")["members"].items()
    assert (ann["nat"], ann["public_address"]) == ("follow", SITE_HOST)

    def is_learned_within(ports):
        status = relay.api.call("GET", f"/v1/sessions/gate/members/{name}/status")
        audio = status["streams"]["audio"]
        return int(audio["source"].partition(":")[2]) in ports and not audio["awaits_first_packet"]
    wait_until(lambda: is_learned_within(range(10_000, 15_000)), "her first mapping")
    nat.forget_mappings()
    wait_until(lambda: is_learned_within(range(15_000, 20_000)), "her second mapping")


def test_kamailio_finds_nat_in_the_via_of_an_invite_without_an_offer(lab):
    relay = lab.start_relay({"network": {"gateway4": SITE_HOST}}, token=TOKEN)
    lay_signalling_link(lab)
    server = f"{SIP_HOST}:5060"
    start_kamailio(lab, LISTEN=f"udp:{server}")
    ann, ben = Phone(lab, "ann", server=server), Phone(lab, "ben", server=server)
    ann.sip_host = ann.via_host = ben.sip_host = SIP_HOST
    ben.via_host = "192.168.1.20"
    ann.invite()
    ben.invite("", in_ack=ben.offer())

    def modes():
        members = relay.api.call("GET", "/v1/sessions/gate")["members"].values()
        return sorted((member["nat"], member.get("public_address")) for member in members)
    # His SDP has a public address, so he needs none besides.
    wait_until(lambda: modes() == [("follow", None), ("off", None)], "his answer")


def crowd(count, first=0):
    """With the fewest ports allowed, 1,024 of them use up their address."""
    return {str(n): {"uri": "sip:x", "nat": "port", "hold": True,
                     "streams": {"audio": {"address": f"{SITE_HOST}:4000"}}}
            for n in range(first, first + count)}


def fill_and_vacate(api):
    """Leaves two ports in quarantine and two free."""
    api.call("PUT", "/v1/sessions/crowd", {"members": crowd(1021)})
    api.call("DELETE", "/v1/sessions/crowd/members/7")
    api.call("PUT", "/v1/sessions/other", {"members": crowd(1)})
    api.call("DELETE", "/v1/sessions/other")


def assert_only_two_more_fit(api):
    statuses = [api.request("PUT", f"/v1/sessions/crowd/members/{name}", member).status
                for name, member in crowd(3, 2000).items()]
    assert statuses == [201, 201, 503]


FEW_PORTS = {"network": {"ports": [2048, 4095]}}


def test_ports_stay_in_quarantine_across_a_restart(lab):
    config = FEW_PORTS | {"state": {"path": str(lab.directory / "state.db")}}
    relay = lab.start_relay(config)
    fill_and_vacate(relay.api)
    relay.signal(signal.SIGKILL)
    relay.wait()
    assert_only_two_more_fit(lab.start_relay(config, workers=2).api)


def test_ports_stay_in_quarantine_across_a_failover(lab):
    cluster = Cluster(lab)
    first, second = (cluster.add(name, role, changes=FEW_PORTS)
                     for name, role in (("a", "active"), ("spare", "standby")))
    fill_and_vacate(first.relay.api)
    first.kill()
    second.wait_for_role("active")
    assert_only_two_more_fit(second.relay.api)


def test_a_member_that_vanishes_is_told_of_and_so_is_its_return(lab, relay):
    call = Call(lab, relay, member_timeout_s=1)
    bob = call.join("bob")
    assert call.api("GET", "/members/bob/status")["last_heard"] is None
    assert call.events.until("member_silent")[-1].data["member"] == "bob"
    before = datetime.datetime.now(datetime.timezone.utc) - datetime.timedelta(seconds=0.1)
    bob.floor.send(b"")
    call.events.until("member_heard")
    heard = datetime.datetime.fromisoformat(call.api("GET", "/members/bob/status")["last_heard"])
    assert before < heard <= datetime.datetime.now(datetime.timezone.utc)


def test_a_host_address_with_a_gateway_is_advertised_as_another(lab):
    relay = lab.start_relay({"network": {
        "ipv4": f"{RELAY_HOST}/32", "gateway4": SITE_HOST, "advertised_ipv4": "203.0.113.77"}})
    lab.site.ip(f"route add 203.0.113.77 via {RELAY_HOST}")
    lab.site.run("nft", f"""table ip cloud {{ chain out {{ type nat hook output priority -100;
        ip daddr 203.0.113.77 dnat to {RELAY_HOST}; }}; }}""")
    call = Call(lab, relay)
    alice, bob = call.join("alice", greeting=None), call.join("bob", greeting=None)
    assert alice.audio.relay[0] == "203.0.113.77"
    offer = relay.api.request("POST", "/v1/sessions/call/members/cat/offer?uri=sip:cat",
                              f"v=0\nc=IN IP4 {SITE_HOST}\nm=audio 4000 RTP/AVP 0\n".encode())
    assert b"c=IN IP4 203.0.113.77" in offer.body and RELAY_HOST.encode() not in offer.body
    call.api("POST", "/floors/main/grant", {"member": "alice"})
    bob.audio.send(b"")  # The reply to it is translated back.
    assert_heard(alice, bob)


def test_the_advertised_address_moves_with_the_seat(lab):
    cluster = Cluster(lab)
    first = cluster.add("a", changes={"network": {"advertised_ipv4": "203.0.113.77"}})
    second = cluster.add("spare", "standby")
    path = "/v1/sessions/call/members/ann"
    first.relay.api.call("PUT", "/v1/sessions/call", {})
    before = first.relay.api.call("PUT", path, lab.member("ann").document())["relay"]
    assert before["streams"]["audio"]["address"].startswith("203.0.113.77:")
    first.kill()
    second.wait_for_role("active")
    assert second.relay.api.call("GET", path)["relay"] == before


@pytest.mark.parametrize("host, length", [(SITE_HOST, 24), (SITE_HOST6, 64)])
def test_an_address_that_another_host_answers_for_is_refused(lab, host, length):
    lab.add_host(SITE_HOST6)
    assert_fails(lab, ["--interface", RELAY_INTERFACE, "--address", f"{host}/{length}"],
                 f"answers for {host}", "network.check_address")
