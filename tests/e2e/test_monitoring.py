"""The event stream and the metrics."""

import subprocess

from steps import assert_heard, assert_problem, taken_call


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
    verdict = subprocess.run(["promtool", "check", "metrics"], input=metrics.text, text=True,
                             capture_output=True)
    assert (verdict.returncode, verdict.stdout + verdict.stderr) == (0, "")


def test_the_metrics_port_does_not_serve_the_api(relay):
    assert_problem(relay.exporter.request("GET", "/v1/sessions"), 404, "/metrics")
