"""In a file of its own, so that other tests run while it waits for TCP."""

import dataclasses
import time

from chat import Chat
from kamailio import SIP_HOST, lay_signalling_link
from lab import msrp


def test_a_client_whose_link_has_died_can_connect_again_within_a_minute(lab):
    lay_signalling_link(lab)
    relay = lab.start_relay({"msrp": {"listen": f"{SIP_HOST}:2855"}})
    chat = Chat(lab, relay)
    chat.join("alice")
    lost = lab.own(msrp.Connection(lab.site, f"msrp://{SIP_HOST}:2855/-;tcp"))
    alice = lab.join_messages(relay, chat.name, "alice", connection=lost)
    lab.site.run("nft", f"""table ip coverage {{ chain in {{ type filter hook input priority 0;
        tcp dport {lost.socket.getsockname()[1]} drop; }}; }}""")

    def status_on_a_new_connection():
        connection = lab.own(msrp.Connection(lab.site, alice.relay_path))
        return dataclasses.replace(alice, connection=connection).send()

    assert status_on_a_new_connection() == 506
    deadline = time.monotonic() + 60
    while status_on_a_new_connection() != 200:
        assert time.monotonic() < deadline
        time.sleep(2)
