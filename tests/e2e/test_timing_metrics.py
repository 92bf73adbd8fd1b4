"""What the relay measures of its own time."""

import time

from lab.waiting import wait_until
from lab.wire import Kind
from steps import Call, assert_heard, take_floor, taken_call


def test_each_packet_and_each_grant_has_one_latency(lab):
    start = time.monotonic()
    relay = lab.start_relay(workers=2)
    for session in "ab":
        members = taken_call(lab, relay, session)
        for _ in range(7):
            assert_heard(*members)

    metrics = relay.wait_for_count(14, "forwarding_latency_seconds_count")
    elapsed = time.monotonic() - start
    assert metrics.sum("forwarding_latency_seconds_count") == metrics.sum("media_in_total") == 14
    assert metrics.sum("grant_latency_seconds_count") == 2
    for name in "forwarding_latency_seconds_sum", "grant_latency_seconds_sum":
        assert 0 < metrics.sum(name) < 2 * elapsed
    assert 0 < metrics.sum("worker_busy_seconds_total") < elapsed
    assert metrics.sum("mbufs_in_use") < metrics.sum("mbufs")


def test_a_wait_in_a_queue_is_timed_however_it_ends(lab, relay):
    call = Call(lab, relay)
    alice = call.join("alice")
    waiting = [call.join(name, queuing=True) for name in ("served", "tired", "gone", "last")]
    served, tired = waiting[:2]
    take_floor(alice, *waiting)
    start = time.monotonic()
    for member in waiting:
        member.request()
        member.expect(Kind.QUEUE_STATUS)
    relay.wait_for_count(4, "floor_queued_members")
    time.sleep(0.15)

    tired.release()
    call.api("DELETE", "/members/gone")
    alice.release()
    served.expect(Kind.GRANTED, after_any=Kind.QUEUE_STATUS)
    call.api("DELETE", "")
    wait_until(lambda: relay.metrics().sum("floor_queued_members") == 0, "the queue to empty")
    metrics = relay.metrics()
    assert [metrics.sum("floor_queue_wait_seconds_count", outcome=outcome)
            for outcome in ("granted", "abandoned")] == [1, 3]
    assert 0.15 < metrics.sum("floor_queue_wait_seconds_sum",
                              outcome="granted") < time.monotonic() - start


def test_requests_are_timed_by_route_and_status_class(lab):
    relay = lab.start_relay(token="secret")
    relay.api.call("PUT", "/v1/sessions/one%2Ftwo", {})
    relay.api.call("GET", "/v1/sessions?limit=1")
    relay.api.request("GET", "/v1/sessions/one%2Ftwo/members/nobody")
    relay.api.request("GET", "/v1/sessions/one/nonsense")
    relay.api.call("POST", "/v1/drain")
    relay.api.request("PUT", "/v1/sessions/late", {})
    relay.api.request("GET", "/v1/congestion", headers={"Authorization": "Bearer wrong"})

    assert {(sample.labels["route"], sample.labels["status"]): sample.value
            for sample in relay.metrics().samples
            if sample.name == "burstd_api_request_duration_seconds_count" and sample.value
            and sample.labels["route"] != "/readyz"} == {
        ("/v1/sessions/{session}", "2xx"): 1, ("/v1/sessions/{session}", "5xx"): 1,
        ("/v1/sessions", "2xx"): 1, ("/v1/sessions/{session}/members/{member}", "4xx"): 1,
        ("other", "4xx"): 1, ("/v1/drain", "2xx"): 1, ("/v1/congestion", "4xx"): 1}
