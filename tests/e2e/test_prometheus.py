"""The scrape configuration, the alerts and the dashboard, in a real Prometheus."""

import json
import re
import shutil
import subprocess
from urllib.parse import urlencode

import yaml

from lab import msrp
from lab.api import Http
from lab.cluster import Cluster
from lab.process import Process
from lab.relay import ROOT
from lab.waiting import wait_until
from lab.wire import Kind, receiver_report
from steps import Call, assert_heard, take_floor

MONITORING = ROOT / "tools/monitoring"
PORT = 9090
ALERTS = {rule["alert"]: rule["expr"] for group in yaml.safe_load(
    (MONITORING / "alerts.yml").read_text())["groups"] for rule in group["rules"]}
QUERIES = [target["expr"].replace("$__rate_interval", "1m").replace("$instance", ".+")
           for panel in json.loads((MONITORING / "dashboard.json").read_text())["panels"]
           for target in panel.get("targets", [])]


class Prometheus:
    """With the configuration as it is shipped, but for shorter intervals."""

    def __init__(self, lab, namespace):
        shutil.copy(MONITORING / "alerts.yml", lab.directory)
        config = (MONITORING / "prometheus.yml").read_text().replace("15s", "1s")
        lab.own(Process(namespace, [
            "prometheus", "--config.file", lab.write("prometheus.yml", config),
            "--storage.tsdb.path", lab.directory / "tsdb",
            "--web.listen-address", f"127.0.0.1:{PORT}"])).wait_for_output("Server is ready")
        self.api = lab.own(Http(namespace, PORT))

    def has_data(self, query):
        result = self.api.call("GET", "/api/v1/query?" + urlencode({"query": query}))["data"]
        return any(series["value"][1] != "NaN" for series in result["result"])

    def assert_all_have_data(self, queries, stir=lambda: None):
        """`stir` makes something happen between scrapes."""
        empty = list(queries)
        assert empty

        def none_is_left():
            stir()
            while empty and self.has_data(empty[-1]):
                empty.pop()
            return not empty

        try:
            wait_until(none_is_left, "data")
        except TimeoutError:
            raise AssertionError([query for query in empty if not self.has_data(query)]) from None


def expressions():
    """An alert goes without its threshold, so that it has a value while all is well."""
    return QUERIES + [re.sub(r"\s(>|<|==) [\d.]+\s*$", "", each) for each in ALERTS.values()]


def test_every_query_has_data_from_a_relay_under_a_call(lab):
    relay = lab.start_relay({"msrp": {"listen": msrp.LISTEN},
                             "state": {"path": str(lab.directory / "state.db")}})
    prometheus = Prometheus(lab, lab.node)
    call = Call(lab, relay)
    alice, bob = call.join("alice"), call.join("bob", queuing=True)
    call.api("PATCH", "/members/bob", {"streams": {"audio": {"rtcp_mux": True}}})

    def converse():
        take_floor(alice, bob)
        assert_heard(alice, bob)
        bob.audio.send(receiver_report(bob.ssrc, alice.ssrc, lost_of_256=1, lost=1, jitter=80))
        bob.audio.send(b"noise")
        bob.request()
        bob.expect(Kind.QUEUE_STATUS)
        alice.release()
        bob.expect(Kind.GRANTED)
        alice.expect(Kind.TAKEN)
        bob.release()
        alice.expect(Kind.IDLE)
        bob.expect(Kind.IDLE)
        assert call.status()["state"] == "idle"

    prometheus.assert_all_have_data(
        [each for each in expressions() if not re.search("burstd_(bond|cluster)_", each)],
        lambda: prometheus.has_data("up") and converse())
    for expression in ALERTS.values():
        prometheus.has_data(expression)  # Raises unless it evaluates.
    assert not prometheus.has_data('ALERTS{alertstate="firing"}')


def test_the_clusters_queries_have_data_and_a_lone_node_lacks_a_standby(lab):
    prometheus = Prometheus(lab, Cluster(lab).add("a").namespace)
    prometheus.assert_all_have_data([each for each in expressions() if "burstd_cluster_" in each])
    prometheus.assert_all_have_data(['ALERTS{alertname="BurstdNoStandby",cluster="main"}'])


def test_each_alert_passes_its_unit_test_and_has_advice():
    subprocess.run(["promtool", "test", "rules", "alerts_test.yml"], cwd=MONITORING, check=True)
    tested = re.findall(r"alertname: (\w+)", (MONITORING / "alerts_test.yml").read_text())
    advised = re.findall(r"^\| `(Burstd\w+)` \| .+ \| .+ \|$",
                         (ROOT / "docs/monitoring.md").read_text(), re.MULTILINE)
    assert tested == advised == list(ALERTS)
