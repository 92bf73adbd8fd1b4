"""Upgrades a running cluster from the last release, which tools/test-upgrade builds."""

import os
import re
from pathlib import Path

from documents import OFFER
from lab.cluster import Cluster
from lab.network import SITE_HOST
from lab.relay import BURSTD
from lab.waiting import wait_until
from running_call import RunningCall
from stored import assert_whole, definitions

# What two members of each session offer. The second has only a part of what the first has.
AMR = "96\na=rtpmap:96 AMR-WB/16000"
MIXED_CODECS = {"g722": ["9 8", "8"], "amr": [AMR, AMR + "\na=fmtp:96 mode-set=0,1,2"]}


def offer(machine, member, text, session="gate"):
    return machine.relay.api.request(
        "POST", f"/v1/sessions/{session}/members/{member}/offer?uri=sip:{member}@example.com",
        text.encode(), {"Content-Type": "application/sdp"})


def answered_formats(machine, session, member):
    """Offers the member's line in MIXED_CODECS, and returns the formats of the answer."""
    line = f"m=audio {7000 + 2 * member} RTP/AVP {MIXED_CODECS[session][member]}"
    answer = offer(machine, member, f"v=0\nc=IN IP4 {SITE_HOST}\n{line}\n", session)
    assert answer.status in (200, 201), answer.body
    return re.search(r"RTP/AVP (.*)\r", answer.body.decode())[1]


def hand_over(machine):
    """It may learn of the standby a moment after that has become one."""
    wait_until(lambda: machine.relay.api.request("POST", "/v1/cluster/handover").status == 200,
               "a hand-over")


def upgrade(machine):
    machine.relay.stop()
    machine.program = BURSTD
    machine.start()
    machine.wait_for_role("standby")


def test_calls_and_definitions_outlast_a_rolling_upgrade(lab):
    cluster, released = Cluster(lab), Path(os.environ["RELEASED_BURSTD"])
    first = cluster.add("a", program=released)
    second = cluster.add("spare", "standby", program=released)
    call = RunningCall(cluster, "call", first, with_mcptt=False)
    first.relay.api.call("PUT", "/v1/sessions/gate", {})
    assert offer(first, "ann", OFFER).status == 201
    before = definitions(first.relay)

    upgrade(second)
    call.goes_on()
    hand_over(first)
    call.starts_over()
    assert_whole(before, definitions(second.relay))

    # The session then has records of both versions, and the old node still passes requests on.
    assert offer(first, "ben", OFFER.replace(" 500", " 600")).status == 201
    assert offer(second, "ann", OFFER).status == 200
    upgraded = definitions(second.relay)
    upgrade(first)
    second.kill()
    first.wait_for_role("active")
    call.starts_over()
    assert definitions(first.relay) == upgraded


def test_a_call_with_mixed_codecs_is_answered_as_before(lab):
    cluster, released = Cluster(lab), Path(os.environ["RELEASED_BURSTD"])
    first = cluster.add("a", program=released)
    second = cluster.add("spare", "standby")
    for session in MIXED_CODECS:
        first.relay.api.call("PUT", f"/v1/sessions/{session}", {})
    members = [(session, member) for session in MIXED_CODECS for member in (0, 1)]
    before = [answered_formats(first, *member) for member in members]
    assert before == ["9 8", "8", "96", "96"]

    hand_over(first)
    second.wait_for_role("active")
    assert [answered_formats(second, *member) for member in members] == before
    # Once both have been heard from, the first is held to the codec that they share.
    assert answered_formats(second, "g722", 0) == "8"
