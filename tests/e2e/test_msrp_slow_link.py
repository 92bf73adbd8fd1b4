"""In a file of its own, so that other tests run while it waits for the link."""

import socket

from chat import Chat, outcomes
from kamailio import SIP_HOST, lay_signalling_link
from lab import msrp
from lab.file_transfer import content_of

SHAPER = ("root", "tbf", "rate", "12kbit", "burst", "2000", "limit", "200000")


def test_messages_cross_a_link_of_12_kbit_both_ways(lab):
    """Each takes over 30 s. The two slow members have a link each, as phones have."""
    lay_signalling_link(lab)
    lab.node.connect("down0", lab.site, "down1")
    lab.node.ip("address add 198.18.0.1/24 dev down0")
    lab.site.ip("address add 198.18.0.2/24 dev down1")
    relay = lab.start_relay({"msrp": {"listen": "0.0.0.0:2855", "host": SIP_HOST}})

    def pair(name, host):
        chat = Chat(lab, relay, name=name)
        near = chat.enter(f"near_{name}", final_report=True).chat
        chat.join(f"far_{name}")
        connection = lab.own(msrp.Connection(lab.site, f"msrp://{host}:2855"))
        return near, lab.join_messages(relay, name, f"far_{name}", connection=connection)

    listener, slow_sender = pair("up", SIP_HOST)
    sender, slow_listener = pair("down", "198.18.0.1")
    lab.site.run("tc", "qdisc", "add", "dev", "sip1", *SHAPER)
    lab.node.run("tc", "qdisc", "add", "dev", "down0", *SHAPER)
    content = content_of(50_000)
    request = slow_sender.request(content)
    for end in (slow_sender, slow_listener):
        end.connection.socket.settimeout(90)
    slow_sender.connection.socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 200_000)
    slow_sender.connection.write(request)
    assert sender.send(content) == 200

    assert slow_listener.receive_message() == content
    assert (slow_sender.connection.status_of(request), outcomes(sender.receive(answer=None))) == (
        200, {"far_down": (200, "delivered")})
    assert listener.receive_message() == content
