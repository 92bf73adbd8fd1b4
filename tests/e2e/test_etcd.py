"""What a node keeps in etcd and how it gets there: sizes, fencing, TLS, logins and versions."""

import base64
import json
import random
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import pytest

from lab.cluster import ETCD_HOST, Cluster
from lab.etcd import Etcd, EtcdMember
from lab.network import SITE_HOST
from lab.relay import to_toml
from lab.waiting import wait_until
from steps import assert_fails, assert_problem, assert_promtool_accepts
from stored import FIXTURES, assert_whole, definitions


@pytest.fixture
def cluster(lab):
    cluster = Cluster(lab)
    yield cluster
    print(cluster.logs())


def path_of(session):
    return "/v1/sessions/" + quote(session, safe="")


def member(number):
    return {"uri": f"sip:{number}@example.com", "ssrc": number + 1,
            "streams": {"audio": {"address": f"{SITE_HOST}:{10_000 + 4 * number}"}},
            "floors": {"main": {"address": f"{SITE_HOST}:{10_002 + 4 * number}"}}}


def wordy_member(number, words):
    """It has seven texts."""
    texts = "session_identity", "inviter_uri", "inviter_name", "group_uri", "group_name"
    return {"uri": "sip:" + words(), "name": words(), "streams": member(number)["streams"],
            "floors": member(number)["floors"], "pre_established": {key: words() for key in texts}}


def keys_under(etcd, prefix):
    return [base64.b64decode(pair["key"]).decode()
            for pair in etcd.ctl("get", "--prefix", "--keys-only", prefix).get("kvs", [])]


def restart(machine):
    machine.relay.stop()
    machine.start()
    machine.relay.wait_until_ready()


def wait_for_change(machine, session):
    wait_until(lambda: machine.relay.api.request("PUT", path_of(session), {}).status < 300,
               "a change to be taken")


def wait_for_reason(machine, words):
    wait_until(lambda: words in machine.relay.api.request("GET", "/readyz").json.get("detail", ""),
               f"/readyz to say '{words}'")


def test_sessions_of_any_name_and_size_come_back_and_deleted_ones_do_not(cluster):
    a = cluster.add("a", changes={"cluster": {"prefix": "/ours"}})
    names = ["a", "a/b", "a%2Fb", "a/", "%", "żółw 🐢"]
    for name in [*names, "a/gone"]:
        a.relay.api.call("PUT", path_of(name), {})
        a.relay.api.call("PUT", path_of(name) + "/members/m", member(0) | {"name": name})
    a.relay.api.call("DELETE", path_of("a/gone"))
    a.relay.api.call("PUT", path_of("a") + "/members/m", member(0) | {"name": "a again"})
    for number in range(40):
        a.relay.api.call("PUT", path_of("churn"), {"members": {"m": member(number)}})
    assert len(keys_under(cluster.etcd, f"/ours/records/{a.media_host}/churn/")) <= 17
    # Only compression makes this one fit.
    crowd = {f"m{number}": wordy_member(number, lambda: "x" * 240) for number in range(1000)}
    a.relay.api.call("PUT", path_of("large"), {"members": crowd})

    def documents():
        return [a.relay.api.call("GET", path_of(name))["members"]
                for name in [*names, "churn", "large"]]

    before = documents()
    restart(a)
    assert documents() == before
    assert a.relay.metrics().sum("sessions") == len(before)
    assert keys_under(cluster.etcd, "") == keys_under(cluster.etcd, "/ours/")


def test_a_session_stops_growing_while_it_can_still_be_written_whole(cluster):
    api, noise = cluster.add("a").relay.api, random.Random(0)
    api.call("PUT", path_of("call"), {})
    for first in range(0, 2000, 200):
        response = api.request("PATCH", path_of("call"), {"members": {
            f"m{number}": wordy_member(number, lambda: noise.randbytes(120).hex())
            for number in range(first, first + 200)}})
        if response.status != 200:
            break
    assert_problem(response, 413, "1200000")
    assert api.request("GET", "/readyz").status == 200
    for number in range(20):
        api.call("DELETE", path_of("call") + f"/members/m{number}")
    assert len(api.call("GET", path_of("call"))["members"]) == first - 20


def test_more_sessions_than_fit_a_transaction_or_a_page_are_handed_over(cluster):
    a, spare = cluster.add("a", wait=False), cluster.add("spare", "standby", wait=False)
    cluster.wait_for_roles(a="active", spare="standby")
    writers, each = 150, 14

    def create(writer):
        api = a.relay.api.another()
        for number in range(each):
            api.call("PUT", path_of(f"{writer}-{number}"), {})
        api.close()

    with ThreadPoolExecutor(writers) as pool:
        list(pool.map(create, range(writers)))
    events = {machine: cluster.lab.events(machine.relay) for machine in (a, spare)}
    a.relay.api.call("POST", "/v1/cluster/handover")

    assert events[spare].until("node_took_over")[-1].data["cause"] == "order"
    assert events[spare].next().type == "node_restarted"
    events[a].until("node_handed_over")
    metrics = spare.relay.metrics()
    assert metrics.sum("sessions") == writers * each
    assert metrics.sum("cluster_role", role="active") == metrics.sum("cluster_role") == 1
    assert metrics.sum("cluster_takeovers_total") == 1
    assert_promtool_accepts(metrics)
    assert_problem(a.relay.api.request("GET", "/readyz"), 503, "standby")


def test_a_write_is_refused_once_a_later_one_has_landed_even_for_a_crisis(cluster):
    a = cluster.add("a")
    a.relay.api.call("PUT", path_of("call"), {"members": {"m": member(0)}})
    cluster.etcd.ctl("put", f"/burstline/fences/{a.media_host}", "00000002-000000000000")
    assert_problem(a.relay.api.request("PUT", path_of("late"), {}), 503)
    assert keys_under(cluster.etcd, "/burstline/names/") == ["/burstline/names/call"]
    assert_problem(a.relay.api.request("POST", path_of("call") + "/crisis", {"requested_by": "m"}),
                   503, "lapsed")


def test_a_restart_after_an_outage_has_the_crisis_and_not_the_change_that_timed_out(cluster):
    a = cluster.add("a")
    a.relay.api.call("PUT", path_of("call"), {"members": {"guard": member(1)}})
    cluster.etcd.pause()
    assert_problem(a.relay.api.request("PUT", path_of("call") + "/members/m", member(0)), 503)
    wait_for_reason(a, "etcd is unreachable")
    assert a.relay.metrics().sum("cluster_etcd_reachable") == 0
    assert_problem(a.relay.api.request("DELETE", path_of("call") + "/members/m"), 503)
    a.relay.api.call("POST", path_of("call") + "/crisis", {"requested_by": "guard"})
    cluster.etcd.resume()
    wait_for_change(a, "call")
    restart(a)
    assert a.relay.api.call("GET", path_of("call"))["members"].keys() == {"guard"}
    assert a.relay.api.call("GET", path_of("call") + "/crisis")["state"] == "inviting"


def test_a_node_waits_for_etcd_and_fills_it_again_if_it_has_lost_its_data(cluster):
    lab = cluster.lab
    cluster.etcd.kill()
    urls = [f"http://{ETCD_HOST}:2479", cluster.etcd.url]  # Nothing listens on the first.
    a = cluster.add("a", changes={"cluster": {"etcd": urls}}, wait=False)
    wait_for_reason(a, "etcd is unreachable")
    assert_problem(a.relay.api.request("PUT", path_of("call"), {}), 503, "etcd")
    cluster.etcd.start()
    a.relay.wait_until_ready()
    a.relay.api.call("PUT", path_of("call"), {"members": {"m": member(0)}})

    cluster.etcd.kill()
    empty = lab.own(Etcd(cluster.etcd_host, ETCD_HOST, lab.directory / "empty"))
    wait_until(lambda: keys_under(empty, "/burstline/names/"), "the session to be stored again")
    restart(a)
    a.relay.api.call("GET", path_of("call") + "/members/m")


def test_a_standby_that_cannot_serve_a_seat_says_why_and_a_drained_seat_is_retired(cluster):
    a = cluster.add("a", wait=False)
    cluster.add("spare", "standby", {"network": {"ports": [20_000, 29_999]}})
    cluster.wait_for_roles(a="active", spare="standby")
    assert_problem(a.relay.api.request("POST", "/v1/cluster/handover"), 503, "network.ports")
    namesake = cluster.add("b", changes={"cluster": {"node": "a"}}, wait=False)
    wait_for_reason(namesake, "another node of this name")
    namesake.relay.stop()

    a.relay.api.call("POST", "/v1/drain")
    a.relay.stop()
    assert keys_under(cluster.etcd, "/burstline/roster/") == ["/burstline/roster/nodes/spare"]


def test_a_node_turns_to_another_member_of_etcd_when_its_own_goes_quiet(lab):
    cluster = Cluster(lab, with_etcd=False)
    members = [lab.own(EtcdMember(cluster.etcd_host, ETCD_HOST, lab.directory, n))
               for n in range(3)]
    urls = [each.url for each in members]
    a = cluster.add("a", changes={"cluster": {"etcd": urls}}, wait=False)
    spare = cluster.add("spare", "standby", {"cluster": {"etcd": urls}})
    wait_for_change(a, "before")

    members[0].pause()
    wait_for_change(a, "after")
    a.relay.stop()
    spare.wait_for_role("active")
    assert spare.relay.metrics().sum("sessions") == 2


def test_a_newer_format_is_refused_and_left_as_it_is(cluster):
    cluster.etcd.ctl("put", "/burstline/format", "2")
    a = cluster.add("a", wait=False)
    assert a.relay.wait() == 1
    assert "format version 2" in a.relay.output().splitlines()[-1]
    assert keys_under(cluster.etcd, "") == ["/burstline/format"]


def test_keys_of_version_1_open_whole(lab, cluster):
    sample = json.loads((FIXTURES / "etcd-v1.json").read_text())
    for key, value in sample["keys"].items():
        cluster.etcd.put(key, base64.b64decode(value))
    spare = cluster.add("spare", "standby", wait=False)
    spare.wait_for_role("active")
    assert_whole(sample["sessions"], definitions(spare.relay))


def make_certificate(lab, name):
    """It is its own authority. With logins, etcd's gateway refuses one that has a common name."""
    certificate, key = (str(lab.directory / f"{name}.{kind}") for kind in ("pem", "key"))
    lab.node.run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
                 "-nodes", "-subj", f"/O={name}", "-addext", f"subjectAltName=IP:{ETCD_HOST}",
                 "-keyout", key, "-out", certificate)
    return certificate, key


def test_tls_and_a_login_that_outlasts_its_token(lab):
    cluster = Cluster(lab, with_etcd=False)
    certificate, key = make_certificate(lab, "ours")
    etcd = cluster.etcd = lab.own(Etcd(
        cluster.etcd_host, ETCD_HOST, lab.directory / "etcd", f"--cert-file={certificate}",
        f"--key-file={key}", f"--trusted-ca-file={certificate}", "--client-cert-auth",
        "--bcrypt-cost=4", scheme="https",
        client=(f"--cacert={certificate}", f"--cert={certificate}", f"--key={key}")))
    for command in ("user add root:root", "user grant-role root root", "user add relay:secret",
                    "role add relay", "role grant-permission relay --prefix readwrite /burstline/",
                    "user grant-role relay relay", "auth enable"):
        cluster.etcd_host.run("etcdctl", f"--endpoints={etcd.url}", *etcd.client, *command.split())
    etcd.client += ("--user=root:root",)

    right = {"ca_file": certificate, "certificate_file": certificate, "key_file": key,
             "user": "relay", "password_file": str(lab.write("right", "secret\n"))}
    for name, wrong, reason in [
        ("guesser", {"password_file": str(lab.write("wrong", "guess"))}, "authentication failed"),
        ("stranger", {"ca_file": make_certificate(lab, "theirs")[0]}, "certificate"),
    ]:
        machine = cluster.add(name, changes={"cluster": right | wrong}, wait=False)
        wait_for_reason(machine, reason)
        machine.relay.stop()

    a = cluster.add("a", changes={"cluster": right})
    a.relay.api.call("PUT", path_of("before"), {})
    etcd.kill()  # It forgets its tokens.
    etcd.start()
    wait_for_change(a, "after")
    cluster.add("spare", "standby", {"cluster": right})
    cluster.wait_for_roles(a="active", spare="standby")
    assert keys_under(etcd, "/burstline/names/") == [f"/burstline/names/{name}"
                                                     for name in ("after", "before")]


@pytest.mark.parametrize("section, keys, words", [
    ("state", {"path": "state.db"}, ["state.path", "etcd"]),
    ("api", {"listen": "unix:/run/burstd.sock"}, ["cluster.api_url", "required"]),
    ("cluster", {"etcd": []}, ["cluster.etcd", "at least one"]),
    ("cluster", {"etcd": ["127.0.0.1:2379"]}, ["cluster.etcd", "URL"]),
    ("cluster", {"node": "a/b"}, ["cluster.node"]),
    ("cluster", {"role": "active"}, ["network.ipv4", "required"]),
    ("cluster", {"lease_s": 1}, ["cluster.lease_s"]),
    ("cluster", {"user": "relay"}, ["cluster.user", "cluster.password_file"]),
    ("cluster", {"ca_file": "ca.pem"}, ["cluster.ca_file", "https://"]),
])
def test_a_wrong_configuration_is_named(lab, section, keys, words):
    config = {"network": {"interface": "relay0"},
              "cluster": {"etcd": ["http://127.0.0.1:2379"], "role": "standby"}}
    config.setdefault(section, {}).update(keys)
    assert_fails(lab, ["--check", "--config", lab.write("wrong.toml", to_toml(config))], *words)
