"""As many members as a session holds, each with a socket of its own."""

import resource

from lab.member import Leg, format_address, parse_address
from lab.network import SITE_HOST
from lab.wire import FloorMessage, Kind
from steps import Call, assert_heard, taken_call

MEMBERS = 10_000


def test_ten_thousand_members_get_the_taken_and_every_copy(lab, relay):
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    neighbours = taken_call(lab, relay, "small")
    call = Call(lab, relay)
    talker = call.join("talker")
    # Floor messages and media share the socket, so their order shows too.
    legs = {f"m{n}": lab.own(Leg(lab.site, SITE_HOST)) for n in range(1, MEMBERS)}

    def document(name):
        end = {"address": format_address(legs[name].address)}
        return {"uri": f"sip:{name}@example.com",
                "streams": {"audio": end}, "floors": {"main": end}}

    members = call.api("PATCH", "", {"members": {name: document(name) for name in legs}})["members"]
    assert relay.metrics().sum("members") == MEMBERS + len(neighbours)
    talker.request()
    talker.expect(Kind.GRANTED)
    packets = [talker.talk() for _ in range(5)]
    assert_heard(*neighbours)
    talker.release(talker.sequence)

    for name, leg in legs.items():
        ends = members[name]["relay"]
        floor = leg.relay = parse_address(ends["floors"]["main"]["address"])
        assert FloorMessage.decode(leg.receive()).kind == Kind.IDLE
        assert FloorMessage.decode(leg.receive()).talker_uri == talker.uri
        leg.relay = parse_address(ends["streams"]["audio"]["address"])
        assert [leg.receive() for _ in packets] == packets
        leg.relay = floor
        assert FloorMessage.decode(leg.receive()).kind == Kind.IDLE
    copies = len(packets) * len(legs) + len(neighbours) - 1
    metrics = relay.wait_for_count(copies, "media_out_total")
    assert metrics.sum("media_out_total") == copies
    assert metrics.drops() == {}
