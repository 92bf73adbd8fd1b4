"""Upgrades a running cluster from the last release, which tools/test-upgrade builds."""

import os
from pathlib import Path

from documents import OFFER
from lab.cluster import Cluster
from lab.relay import BURSTD
from running_call import RunningCall
from stored import assert_whole, definitions


def offer(machine, member, text):
    return machine.relay.api.request(
        "POST", f"/v1/sessions/gate/members/{member}/offer?uri=sip:{member}@example.com",
        text.encode(), {"Content-Type": "application/sdp"})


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
    assert first.relay.api.call("POST", "/v1/cluster/handover") == {"to": "spare"}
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
