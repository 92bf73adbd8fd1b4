"""The event stream and the metrics."""

from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing

from steps import assert_heard, assert_problem, assert_promtool_accepts, taken_call


def test_every_reader_gets_every_event_in_order(lab, relay):
    readers = [lab.events(relay), lab.events(relay)]
    taken_call(lab, relay, names=["alice", "bob"])
    relay.api.call("DELETE", "/v1/sessions/call")

    first, second = (reader.until("session_deleted") for reader in readers)
    assert first == second
    assert [event.id - first[0].id for event in first] == list(range(len(first)))
    assert [event.type for event in first[:4]] == [
        "session_created", "member_joined", "member_joined", "floor_granted"]
    assert all(event.data["session"] == "call" for event in first)


def test_a_reader_resumes_where_it_left_off(lab, relay):
    events = lab.events(relay)
    relay.api.call("PUT", "/v1/sessions/seen", {})
    last = events.next()
    events.close()
    relay.api.call("PUT", "/v1/sessions/missed", {})

    resumed = lab.events(relay, last.id).next()
    assert (resumed.id, resumed.data["session"]) == (last.id + 1, "missed")
    assert_problem(relay.api.request("GET", "/v1/events", headers={"Last-Event-ID": "x"}), 400,
                   "Last-Event-ID")


def test_resuming_across_a_restart_announces_a_gap(lab):
    relay = lab.start_relay()
    events = lab.events(relay)
    relay.api.call("PUT", "/v1/sessions/before", {})
    last = events.next()
    relay.stop()

    relay = lab.start_relay()
    relay.api.call("PUT", "/v1/sessions/after", {})
    events = lab.events(relay, last.id)
    assert events.next().type == "gap"
    assert events.next().data["session"] == "after"


def test_metrics_satisfy_promtool_and_do_not_grow_with_sessions(lab):
    relay = lab.start_relay(workers=2)
    empty = relay.metrics()
    for session in range(5):
        assert_heard(*taken_call(lab, relay, f"s{session}"))

    metrics = relay.wait_for_count(10, "media_out_total")
    assert [(s.name, s.labels) for s in metrics.samples] == [
        (s.name, s.labels) for s in empty.samples]
    assert metrics.sum("sessions") == 5
    assert metrics.sum("members") == 15
    assert metrics.sum("floor_events_total", event="granted") == 5
    assert metrics.sum("tx_packets_total") >= 15 + 15 + 10  # Idle, Granted or Taken, and voice
    assert_promtool_accepts(metrics)


def test_the_series_stay_the_same_while_ten_thousand_sessions_come_and_go(relay):
    def series():
        return [(sample.name, sample.labels) for sample in relay.metrics().samples]

    def churn(name):
        with closing(relay.api.another()) as api:
            for n in range(5000):
                api.call("PUT", f"/v1/sessions/{name}{n}", {})
                api.call("DELETE", f"/v1/sessions/{name}{n}")

    before = series()
    with ThreadPoolExecutor() as pool:
        churners = [pool.submit(churn, name) for name in "ab"]
        while wait(churners, timeout=0.1).not_done:
            assert series() == before
    for churner in churners:
        churner.result()
    assert series() == before


def test_the_metrics_port_does_not_serve_the_api(relay):
    assert_problem(relay.exporter.request("GET", "/v1/sessions"), 404, "/metrics")
