"""What tells an operator why somebody cannot hear."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from lab.member import Leg, format_address
from lab.network import SITE_HOST
from lab.tap import dissect_file
from lab.waiting import wait_until
from lab.wire import receiver_report, sender_report
from steps import (Call, assert_heard, assert_problem, assert_promtool_accepts, take_floor,
                   taken_call)


def join_with_rtcp(call, name, multiplexed):
    """Returns the member and the leg that carries its RTCP."""
    member = call.join(name)
    rtcp = member.audio if multiplexed else call.lab.own(Leg(call.lab.site, SITE_HOST))
    fields = {"rtcp_mux": True} if multiplexed else {"rtcp_port": rtcp.address[1]}
    member.take_addresses(call.api("PATCH", f"/members/{name}", {"streams": {"audio": fields}}))
    host, port = member.audio.relay
    rtcp.relay = host, port + (not multiplexed)
    return member, rtcp


@pytest.mark.parametrize("multiplexed", [False, True])
def test_reports_give_a_listeners_loss_and_jitter(lab, relay, multiplexed):
    call = Call(lab, relay)
    alice, alice_rtcp = join_with_rtcp(call, "alice", not multiplexed)
    bob, bob_rtcp = join_with_rtcp(call, "bob", multiplexed)
    take_floor(alice, bob)
    assert_heard(alice, bob)
    alice_rtcp.send(sender_report(alice.ssrc))
    assert bob_rtcp.receive() == sender_report(alice.ssrc)

    bob_rtcp.send(receiver_report(bob.ssrc, alice.ssrc, lost_of_256=32, lost=5, jitter=120))
    metrics = relay.wait_for_count(1, "listener_jitter_seconds_count")
    audio = call.api("GET", "/members/bob/status")["streams"]["audio"]
    assert (audio["loss"], audio["packets_lost"], audio["jitter_ms"]) == (0.125, 5, 15)
    assert audio["rtcp_source"] == format_address(bob_rtcp.address)
    assert metrics.sum("listener_loss_ratio_sum") == 0.125
    assert [metrics.sum("listener_jitter_seconds_bucket", le=bound)
            for bound in ("0.01", "0.02")] == [0, 1]
    assert_promtool_accepts(metrics)
    assert alice_rtcp.is_empty()


def test_a_members_status_counts_its_packets_and_names_the_last_drop(lab, relay):
    alice, bob, carol = taken_call(lab, relay)
    for _ in range(3):
        assert_heard(alice, bob, carol)
    bob.talk()
    relay.wait_for_count(1, "drops_total")

    def counts(name):
        status = relay.api.call("GET", f"/v1/sessions/call/members/{name}/status")
        return [status["streams"]["audio"][key] for key in ("in", "out", "dropped", "last_drop")]

    assert counts("alice") == [3, 0, 0, None]
    assert counts("bob") == [0, 3, 1, "not_talker"]


def test_a_capture_holds_one_session_in_both_directions(lab, relay):
    alice, bob = taken_call(lab, relay, "wanted", ["alice", "bob"])
    other = taken_call(lab, relay, "other", ["carol", "dave"])

    def is_complete():
        assert_heard(alice, bob)
        assert_heard(*other)
        return capture.done()

    with ThreadPoolExecutor() as pool, closing(relay.api.another()) as api:
        capture = pool.submit(api.request, "GET",
                              "/v1/sessions/wanted/capture?seconds=25&packets=6")
        wait_until(is_complete, "the capture to fill")

    assert capture.result().headers["Content-Type"] == "application/vnd.tcpdump.pcap"
    rows = dissect_file(capture.result().body, "frame", "rtp.ssrc", "udp.srcport", "udp.dstport")
    assert len(rows) == 6
    assert {(int(ssrc, 16), int(source), int(to)) for ssrc, source, to in rows} == {
        (alice.ssrc, alice.audio.address[1], alice.audio.relay[1]),
        (alice.ssrc, bob.audio.relay[1], bob.audio.address[1])}


def test_a_stuck_worker_turns_health_red_until_it_turns_again(lab):
    relay = lab.start_relay(workers=2)
    members = taken_call(lab, relay)

    def health():
        return relay.api.request("GET", "/healthz")

    with relay.thread_stopped("rte-worker-2"):
        wait_until(lambda: health().status != 200, "/healthz to fail")
        assert_problem(health(), 503, "worker 1")
        assert relay.api.request("GET", "/readyz").status == 503
    wait_until(lambda: health().status == 200, "/healthz to recover")
    assert_heard(*members)
    assert relay.output().count("worker 1 has stopped turning") == 1
