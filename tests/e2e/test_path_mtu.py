"""Large packets through a Linux router whose next link has a smaller MTU.

    node              site                         home
    relay0 ---------- members0   home0 ----------- wan0
           MTU 1500                     MTU 1400
"""

import pytest

from lab.member import Member
from lab.namespace import Namespace
from lab.network import RELAY_HOST6, SITE_HOST, SITE_HOST6
from lab.tap import complaints, dissect
from lab.waiting import wait_until
from nat_router import NatRouter
from steps import Call, take_floor

HOME_HOST, HOME_HOST6 = "203.0.113.20", "2001:db8:7::20"
NETWORK = {"gateway4": SITE_HOST, "ipv6": f"{RELAY_HOST6}/64", "gateway6": SITE_HOST6}


def route_to_home(lab):
    home = lab.own(Namespace())
    lab.add_host(SITE_HOST6)
    lab.site.connect("home0", home, "wan0")
    lab.site.ip("link set home0 mtu 1400")
    for router, host in (("203.0.113.1", HOME_HOST), ("2001:db8:7::1", HOME_HOST6)):
        rest = "64 nodad" if ":" in host else "24"
        lab.site.ip(f"address add {router}/{rest} dev home0")
        home.ip(f"address add {host}/{rest} dev wan0")
        home.ip(f"route add default via {router}")
    lab.site.ip("address add fe80::1/64 nodad dev home0")  # A router solicits from such an address.
    lab.site.run("sh", "-c",
                 "cd /proc/sys/net; echo 1 | tee ipv4/ip_forward ipv6/conf/all/forwarding")
    return home


def audio_status(call, member):
    return call.api("GET", f"/members/{member.name}/status")["streams"]["audio"]


def assert_only_the_first_is_lost(call, talker, listener, size):
    talker.talk(size - 12)
    wait_until(lambda: audio_status(call, listener)["path_mtu"] == 1400, "the router's error")
    sent = [talker.talk(each - 12) for each in (size, 200, size)]
    assert [listener.audio.receive() for _ in sent] == sent


@pytest.mark.parametrize("host, size", [(HOME_HOST, 1400), (HOME_HOST6, 1400), (HOME_HOST6, 1472)])
def test_large_packets_pass_a_router_with_a_smaller_mtu(lab, host, size):
    home = route_to_home(lab)
    relay = lab.start_relay({"network": NETWORK}, workers=2)
    call = Call(lab, relay)
    ann, ben, cat = call.join("ann"), lab.own(Member(home, host, "ben", 77)), call.join("cat")
    lab.join(relay, call.name, ben)
    ben.receive()
    take_floor(ann, ben, cat)
    tap = lab.tap()
    assert_only_the_first_is_lost(call, ann, ben, size)

    assert [len(cat.audio.receive()) for _ in range(4)] == [size, size, 200, size]
    fragments = dissect(tap.frames(), "ip.flags.mf == 1 || ipv6.fraghdr.more == 1",
                        "ip.dst", "ipv6.dst")
    assert {"".join(destination) for destination in fragments} == {host}
    assert complaints(tap.frames()) == []
    assert relay.metrics().sum("fragmented_total") == len(fragments)
    assert relay.metrics().sum("media_out_total") == 8


def test_the_error_comes_back_through_a_nat(lab, relay):
    call, nat = Call(lab, relay), NatRouter(lab)
    lab.site.ip("link set home0 mtu 1400")
    ann, ben = call.join("ann"), nat.member("ben", 77)
    lab.join(relay, call.name, ben, {"ssrc": None, "nat": "port", "public_address": SITE_HOST})
    ben.audio.send(b"")
    wait_until(lambda: not audio_status(call, ben)["awaits_first_packet"], "his mapping")
    take_floor(ann)
    assert_only_the_first_is_lost(call, ann, ben, 1400)
