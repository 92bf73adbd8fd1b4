"""Writes whose answer is lost, and an etcd that is empty or full."""

import base64
import re
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from lab.cluster import ETCD_HOST, Cluster
from lab.etcd import CLIENT_PORT, Etcd
from lab.faulty_proxy import Fault, FaultyProxy
from lab.relay import ROOT
from lab.waiting import wait_until
from steps import assert_problem

CALL = "/v1/sessions/call"


@pytest.fixture
def cluster(lab):
    cluster = Cluster(lab)
    cluster.proxy = lab.own(FaultyProxy(cluster.etcd_host, ETCD_HOST, 2479, CLIENT_PORT))
    yield cluster
    print(cluster.logs())


def add_behind_proxy(cluster):
    a = cluster.add("a", changes={"cluster": {"etcd": [cluster.proxy.url]}})
    a.relay.api.call("PUT", CALL, {"members": {"ann": cluster.lab.member("ann").document()}})
    return a


def spoil_next_write(cluster, fault, then=Fault.NONE):
    """`then` befalls every transaction after it."""
    fence = base64.b64encode(b"/burstline/fences/")
    spoiled = threading.Event()

    def choose(request):
        if spoiled.is_set():
            return then if b"/kv/txn" in request else Fault.NONE
        if fence not in request:
            return Fault.NONE
        spoiled.set()
        return fault
    cluster.proxy.choose = choose


def members_after_failover(cluster, a):
    wait_until(lambda: a.relay.metrics().sum("store_unsaved_sessions") == 0, "all to be stored")
    a.kill()
    spare = cluster.add("spare", "standby", wait=False)
    spare.wait_for_role("active")
    return set(spare.relay.api.call("GET", CALL)["members"])


@pytest.mark.parametrize("fault", [Fault.LOSE_ANSWER, Fault.REPEAT])
def test_a_write_that_is_sent_twice_is_acknowledged_and_so_is_a_crisis(cluster, fault):
    a = add_behind_proxy(cluster)
    spoil_next_write(cluster, fault)
    a.relay.api.call("PUT", CALL + "/members/ben", cluster.lab.member("ben").document())
    spoil_next_write(cluster, fault)
    a.relay.api.call("POST", CALL + "/crisis", {"requested_by": "ann"})
    assert members_after_failover(cluster, a) == {"ann", "ben"}


def test_a_node_whose_watch_says_nothing_makes_a_new_one(cluster):
    cluster.proxy.watches_to_mute = 1
    a = add_behind_proxy(cluster)
    assert cluster.proxy.watches_to_mute == 0
    assert a.relay.api.request("GET", "/readyz").status == 200


def test_a_deletion_that_landed_unseen_is_undone_and_nobody_says_that_it_happened(cluster):
    a = add_behind_proxy(cluster)
    other = cluster.add("b")
    spoil_next_write(cluster, Fault.LOSE_ANSWER, then=Fault.LOSE_REQUEST)
    assert_problem(a.relay.api.request("DELETE", CALL), 503)
    assert other.relay.api.request("GET", CALL).status == 200
    a.relay.api.call("POST", CALL + "/crisis", {"requested_by": "ann"})
    cluster.proxy.choose = lambda request: Fault.NONE
    ben = cluster.lab.member("ben").document()
    wait_until(lambda: a.relay.api.request("PUT", CALL + "/members/ben", ben).status < 300,
               "a join")
    assert members_after_failover(cluster, a) == {"ann", "ben"}


def test_a_node_that_dies_in_the_middle_of_a_deletion_leaves_no_name_behind(cluster):
    a = add_behind_proxy(cluster)
    spoil_next_write(cluster, Fault.NONE, then=Fault.LOSE_REQUEST)
    a.relay.api.call("DELETE", CALL)
    a.kill()
    spare = cluster.add("spare", "standby", wait=False)
    spare.wait_for_role("active")
    wait_until(lambda: spare.relay.api.request("GET", CALL).status == 404, "the name to be free")
    assert "kvs" not in cluster.etcd.ctl("get", "--prefix", "/burstline/names/")


def test_no_running_session_is_said_not_to_exist_while_an_empty_etcd_is_filled(cluster):
    a, b = add_behind_proxy(cluster), cluster.add("b")
    names = [f"/v1/sessions/{n}" for n in range(200)]
    member = cluster.lab.member("m").document()
    for name in names:
        a.relay.api.call("PUT", name, {"members": {"m": member}})
    over, statuses = threading.Event(), set()

    def ask_all_the_time(api):
        while not over.is_set():
            for name in names:
                statuses.add(api.request("GET", name).status)
                statuses.add(api.request("POST", name + "/open", {}).status)

    with ThreadPoolExecutor() as pool:
        asking = [pool.submit(ask_all_the_time, each.relay.api.another()) for each in (a, b)]
        try:
            cluster.proxy.choose = lambda request: Fault.LOSE_REQUEST  # So that a is late.
            cluster.etcd.kill()
            cluster.lab.own(Etcd(cluster.etcd_host, ETCD_HOST, cluster.lab.directory / "empty"))
            b.relay.wait_for_output("etcd has lost its data")
            b.relay.wait_until_ready()
            api = b.relay.api.another()
            assert_problem(api.request("GET", CALL), 503, "filled again")
            assert_problem(api.request("GET", "/v1/sessions"), 503, "filled again")
            cluster.proxy.choose = lambda request: Fault.NONE
            wait_until(lambda: api.request("GET", "/v1/sessions/none").status == 404, "the end")
        finally:
            over.set()
        for each in asking:
            each.result()
    assert statuses == {200, 503}
    assert all(api.call("GET", name)["members"].keys() == {"m"} for name in names)


def test_no_node_is_ready_while_etcd_is_full_and_the_manuals_cure_works(lab):
    cluster = Cluster(lab, with_etcd=False)
    etcd = cluster.etcd = lab.own(Etcd(cluster.etcd_host, ETCD_HOST, lab.directory / "etcd",
                                       "--quota-backend-bytes=1000000"))
    a = cluster.add("a")
    a.relay.api.call("PUT", CALL, {"members": {"ann": lab.member("ann").document()}})
    with pytest.raises(RuntimeError):
        for _ in range(200):
            etcd.put("/elsewhere", bytes(50_000))
    wait_until(lambda: a.relay.api.request("GET", "/readyz").status == 503, "a not to be ready")
    assert_problem(a.relay.api.request("GET", "/readyz"), 503, "space exceeded")
    metrics = a.relay.metrics()
    assert (metrics.sum("cluster_etcd_reachable"), metrics.sum("cluster_etcd_writable")) == (1, 0)
    a.relay.api.call("POST", CALL + "/crisis", {"requested_by": "ann"})

    manual = (ROOT / "docs/availability.md").read_text()
    cure = re.search(r"### When etcd is full.*?```sh\n(.*?)```", manual, re.DOTALL)[1]
    cluster.etcd_host.run("env", f"ETCDCTL_ENDPOINTS={etcd.url}", "sh", "-ec", cure)
    a.relay.wait_until_ready()
    a.relay.api.call("PUT", "/v1/sessions/new", {})
