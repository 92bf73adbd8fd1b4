"""burstctl against a real relay."""

import json
import os
import pty
import re
import subprocess

import pytest

from lab.cluster import Cluster
from lab.network import RELAY_HOST, RELAY_INTERFACE, SITE_HOST
from lab.process import Process
from lab.relay import BUILD, BURSTD
from lab.waiting import PATIENCE_S, wait_until
from lab.wire import Kind
from steps import assert_heard, idle_call, taken_call

BURSTCTL = BUILD / "burstctl"


class Ctl:
    def __init__(self, namespace):
        self.namespace = namespace

    def run(self, *arguments, status=0, stdin=b"", **variables):
        inherited = {key: value for key, value in os.environ.items() if "BURSTCTL" not in key}
        with self.namespace.entered():
            done = subprocess.run([BURSTCTL, *arguments], input=stdin, capture_output=True,
                                  timeout=PATIENCE_S, env=inherited | variables)
        assert done.returncode == status, done.stderr
        return done

    def __call__(self, *arguments, **options):
        return self.run(*arguments, **options).stdout.decode()

    def json(self, *arguments, **options):
        return json.loads(self(*arguments, "--json", **options))

    def fails(self, status, *arguments, **options):
        done = self.run(*arguments, status=status, **options)
        assert done.stdout == b""
        return done.stderr.decode()


@pytest.fixture
def ctl(lab):
    return Ctl(lab.node)


def rows(text):
    return [re.split("  +", line) for line in text.splitlines()]


def join(lab, ctl, session, name, *flags):
    member = lab.member(name)
    document = member.document()
    member.take_addresses(ctl.json(
        "join", session, name, "--uri", member.uri, *flags,
        "--stream", document["streams"]["audio"]["address"],
        "--floor", "main=" + document["floors"]["main"]["address"]))
    member.expect(Kind.IDLE)
    return member


def test_a_call_is_set_up_steered_and_ended(lab, relay, ctl):
    quiet = {"floors": {"main": {"timers_ms": {"t1": 0, "t4": 0, "t7": 0, "t20": 0}}}}
    ctl("create", "gate", "--file", "-", "--talk-time", "600", stdin=json.dumps(quiet).encode())
    alice = join(lab, ctl, "gate", "alice", "--priority", "2", "--queuing", "--name", "Alice A")
    bob = join(lab, ctl, "gate", "bob")
    session = relay.api.call("GET", "/v1/sessions/gate")
    assert ctl.json("show", "gate") == session
    assert ctl.json("members", "gate") == session["members"]
    assert session["floors"]["main"]["timers_ms"]["t2"] == 600_000
    assert ["floor main", alice.document()["floors"]["main"]["address"],
            session["members"]["alice"]["relay"]["floors"]["main"]["address"],
            "queuing, priority 2"] in rows(ctl("show", "gate", "alice"))

    assert ctl("grant", "gate", "alice") == "alice has the floor.\n"
    alice.expect(Kind.GRANTED)
    assert_heard(alice, bob)
    assert ["main", "taken", "alice", "-"] in rows(ctl("show", "gate"))
    assert rows(ctl("members", "gate"))[1][2::3] == ["Alice A", "talks on main"]
    heard = [row[6] for row in rows(ctl("members", "gate"))]
    assert heard[0] == "LAST HEARD" and heard[1].endswith("Z") and heard[2] == "-"
    assert rows(ctl("status", "gate", "bob"))[1][2:6] == ["known", "0", "1", "0"]
    ctl("revoke", "gate")
    alice.expect(Kind.REVOKE)

    assert "--replace" in ctl.fails(1, "create", "gate")
    assert "--replace" in ctl.fails(1, "join", "gate", "bob", "--uri", "sip:other@example.com")
    assert ctl.json("show", "gate", "bob")["uri"] == bob.uri
    ctl("leave", "gate", "bob")
    assert ctl.json("create", "gate", "--replace", "--topology", "One_To_One")[
        "topology"] == "one_to_one"
    ctl("stop", "gate")
    assert rows(ctl("sessions"))[1][:3] == ["gate", "1", "stopped"]
    ctl("delete", "gate")
    assert ctl.json("sessions") == []


def test_a_broadcast_gets_its_originator_and_a_phone(relay, ctl):
    ctl("create", "all", "--topology", "broadcast")
    ctl("join", "all", "phone", "--uri", "sip:phone@example.com", "--distinguished",
        "--stream", f"{SITE_HOST}:4000", "--talks-by", "dtmf", "--priority", "2", "--no-emergency")
    member = ctl.json("show", "all", "phone")
    assert [member[key] for key in ("distinguished", "talks_by", "max_priority", "emergency")] == [
        True, "dtmf", 2, False]


def test_status_says_why_a_member_cannot_hear(relay, ctl):
    ctl("create", "gate")
    ctl("join", "gate", "bob", "--file", "-", "--nat", "port", "--stream", f"{SITE_HOST}:4000",
        stdin=b'{"uri": "sip:bob@example.com", "hold": true}')
    text = ctl("status", "gate", "bob")
    assert "on hold" in text and "On stream audio, its address is not yet learned" in text


def test_every_page_is_listed_and_any_name_works(relay, ctl):
    odd = ["Tor 4/Süd", "..", "top", "a&b=c?d#e%20", "東門"]
    names = [f"s &{number:04}" for number in range(1001)]
    for name in names:
        relay.api.call("PUT", "/v1/sessions/" + name.replace(" &", "%20%26"), {})
    for name in odd:
        ctl("create", name)
        ctl("join", name, name, "--uri", "sip:x@example.com", "--stream", f"{SITE_HOST}:4000")
        assert rows(ctl("members", name))[1][0] == name
    assert [each["id"] for each in ctl.json("sessions")] == sorted(names + odd)
    lines = {line.split("  ")[0]: line for line in ctl("sessions").splitlines()}
    assert lines["Tor 4/Süd"].index("running") == lines["top"].index("running")
    assert lines["東門"].index("running") + 2 == lines["top"].index("running")


def test_control_characters_from_the_network_never_reach_the_terminal(lab, ctl):
    """The relay refuses most of them, so a server of files stands in for it."""
    name = "a\x1b[2J\x9b31m\x7f\nb"
    (lab.directory / "v1").mkdir()
    lab.write("v1/sessions", json.dumps({"sessions": [{"id": name}], "next": None}))
    lab.write("v1/cluster", "\x1b[2J<html>")
    lab.own(Process(lab.node, ["/usr/bin/python3", "-u", "-m", "http.server", "8470", "--bind",
                               "127.0.0.1", "--directory", lab.directory])).wait_for_output("Serv")
    for text in ctl("sessions"), ctl("sessions", "--json"), ctl.fails(1, "cluster"):
        assert not re.search("[\x00-\x09\x0b-\x1f\x7f-\x9f]", text)
    assert len(rows(ctl("sessions"))) == 2
    assert ctl.json("sessions") == [{"id": name}]


def test_a_floor_must_be_named_only_if_there_are_several(lab, relay, ctl):
    streams = {name: {"kind": "audio", "floor": name} for name in ("left", "right")}
    file = lab.directory / "two.json"
    file.write_text(json.dumps({"streams": streams, "floors": {"left": {}, "right": {}}}), "utf-16")
    ctl("create", "two", "--file", file)
    assert "--floor: left, right" in ctl.fails(2, "revoke", "two")
    assert "nobody holds" in ctl.fails(1, "revoke", "two", "--floor", "left")


def test_a_crisis_from_request_to_end(lab, relay, ctl):
    idle_call(lab, relay, "gate")
    assert ctl.json("crisis", "request", "gate", "alice", "--timeout", "600")["state"] == "inviting"
    join(lab, ctl, "gate", "dispatch", "--crisis-entity")
    assert ["Entity", "dispatch"] in rows(ctl("crisis", "show", "gate"))
    assert ctl.json("crisis", "normal", "gate", "bob")["normal_requested_by"] == "bob"
    assert ctl.json("crisis", "refuse", "gate")["normal_requested_by"] is None
    ctl("crisis", "normal", "gate", "bob")
    assert ctl.json("crisis", "authorise", "gate")["normal_authorised"]
    ctl("crisis", "end", "gate")
    assert rows(ctl("crisis", "show", "gate")) == [["Crisis", "none"]]


def test_drain_and_congestion(relay, ctl):
    assert ctl.json("drain") == {"draining": True, "sessions": 0}
    assert "draining" in ctl.fails(6, "create", "gate")
    ctl("undrain")
    ctl("create", "gate")
    ctl("congestion", "HIGH")
    assert ctl.json("congestion") == {"shed": "high", "detected": "none"}


def test_a_capture_is_read_by_tshark_and_replaces_no_file(lab, relay, ctl):
    alice, *_ = taken_call(lab, relay)
    file = lab.directory / "call.pcap"
    capture = lab.own(Process(lab.node, [BURSTCTL, "capture", "call", "--output", file,
                                         "--packets", "3", "--seconds", "30"]))
    wait_until(lambda: alice.talk() and not capture.running, "the capture")
    capture.wait_for_success()
    frames = lab.node.run("tshark", "-r", str(file), "-T", "fields", "-e", "ip.addr").split()
    assert len(frames) == 3 and all(RELAY_HOST in frame for frame in frames)

    pcap = file.read_bytes()
    assert "--force" in ctl.fails(1, "capture", "call", "-o", file)
    assert "cannot write" in ctl.fails(1, "capture", "call", "-o", lab.directory / "no/such")
    ctl.fails(4, "capture", "nobody", "-o", file, "--force")
    assert file.read_bytes() == pcap
    assert ctl.run("capture", "call", "-o", "-", "--seconds", "1").stdout[:24] == pcap[:24]


def test_events_are_filtered_resumed_and_followed_over_a_restart(lab, ctl):
    relay = lab.start_relay()
    follower = lab.own(Process(lab.node, [BURSTCTL, "events", "--session", "the gate"]))
    follower.wait_for_output("Following")
    for name in "other", "the gate":
        ctl("create", name)
    follower.wait_for_output('session_created         session="the gate"')

    first = ctl.json("events", "--history", "--type", "session", "--count", "1")
    second = ctl.json("events", "--after", str(first["id"]), "--count", "1")
    assert (first["session"], second["session"]) == ("other", "the gate")

    relay.stop()
    follower.wait_for_output("Lost the relay")
    lab.start_relay()
    ctl("create", "the gate")
    ctl("stop", "the gate")
    follower.wait_for_output("session_stopped")
    assert "events are missing" in follower.output() and "other" not in follower.output()


def test_top_shows_rates_drops_and_who_talked_before_it_began(lab, ctl):
    relay = lab.start_relay(workers=2)
    alice, bob, _ = taken_call(lab, relay)
    dave, _ = taken_call(lab, relay, "over", ("dave", "erin"))
    dave.release()
    dave.expect(Kind.IDLE)
    taken_call(lab, relay, "gone")
    ctl("delete", "gone")
    bob.talk()
    relay.wait_for_count(1, "drops_total", reason="not_talker")

    top = lab.own(Process(lab.node, [BURSTCTL, "top", "--json", "--interval", "0.2"]))

    def views():
        return [json.loads(line) for line in top.output().split("\n")[:-1]]

    def total(key):
        return sum(worker[key] * view["seconds"] for view in views() for worker in view["workers"])

    wait_until(views, "the first view")
    for _ in range(10):
        alice.talk()
    wait_until(lambda: round(total("media_out_per_s")) == 20 and
               round(total("media_in_per_s")) == 10, "ten packets and their copies")
    wait_until(lambda: total("busy") > 0, "a busy share")
    view = views()[0]
    assert (view["sessions"], view["members"], len(view["workers"])) == (2, 5, 2)
    assert [(each["session"], each["member"]) for each in view["talkers"]] == [("call", "alice")]

    text = ctl("top", "--iterations", "2", "--interval", "0.1", TERM="xterm")
    assert "\x1b" not in text and text.count("talking 1") == 2
    assert ["not_talker", "0", "1"] in rows(text)
    assert ["call", "main", "alice"] in [row[:3] for row in rows(text)]
    assert "and 1 more" in ctl("top", "--once", "--interval", "0.1", "--talkers", "0")
    assert "--metrics" in ctl.fails(1, "top", "--once", "--metrics", "http://127.0.0.1:8470")


def test_top_redraws_a_terminal_and_outlives_the_relay(lab):
    relay = lab.start_relay()
    screen, terminal = pty.openpty()
    with open(screen, "rb", buffering=0) as reader, open(terminal):
        os.set_blocking(screen, False)
        lab.own(Process(lab.node, ["env", "TERM=xterm", BURSTCTL, "top", "--interval", "0.1"],
                        stdout=terminal))
        seen = bytearray()

        def shows(text):
            seen.clear()
            wait_until(lambda: seen.extend(reader.read() or b"") or text in seen, text.decode())

        shows(b"\x1b[2KNobody talks.")
        relay.stop()
        shows(b"--metrics")
        lab.start_relay()
        shows(b"WORKER")


def test_a_unix_socket_and_a_token_from_the_environment(lab, ctl):
    api, token = f"unix:{lab.directory}/api.sock", str(lab.write("token", "a-long-enough-secret\n"))
    lab.own(Process(lab.node, [BURSTD, "--interface", RELAY_INTERFACE, "--address",
                               f"{RELAY_HOST}/24", "--api", api, "--token-file", token])
            ).wait_for_output("ready: API on")
    assert "Is burstd running" in ctl.fails(3, "sessions")
    assert "--token-file" in ctl.fails(5, "sessions", BURSTCTL_API=api)
    ctl("create", "gate", BURSTCTL_API=api, BURSTCTL_TOKEN_FILE=token)
    assert ctl.json("--api", api, "top", "--once", "--interval", "0.1", "--token-file", token,
                    BURSTCTL_API="http://127.0.0.1:8470")["sessions"] == 1


def test_a_cluster_is_listed_and_handed_over(lab):
    cluster = Cluster(lab)
    active = cluster.add("a")
    cluster.add("spare", "standby")
    cluster.wait_for_roles(a="active", spare="standby")
    wait_until(lambda: all(node["fit"] for node in active.nodes().values()), "fit nodes")
    ctl, token = Ctl(active.namespace), ("--token-file", lab.directory / "token")
    ctl("create", "gate", *token)
    assert ["a", "active", active.media_host] in [row[:3] for row in rows(ctl("cluster", *token))]
    assert "not a standby" in ctl.fails(1, "handover", "--to", "a", *token)
    assert ctl("handover", *token) == "Handed over to spare.\n"
    cluster.wait_for_roles(a="standby", spare="active")
    assert rows(ctl("sessions", *token))[1][::5] == ["gate", "spare"]
    assert ctl.json("sessions", "--local", *token) == []


def test_mistakes_say_what_to_do(lab, relay, ctl):
    for status, words, arguments in [
        (2, "burstctl --help", []),
        (2, "did not expect sesions", ["sesions"]),
        (2, "burstctl crisis request --help", ["crisis", "request", "gate"]),
        (2, "http://127.0.0.1:8470", ["--api", "localhost", "sessions"]),
        (2, "1 to 30", ["capture", "gate", "-o", "-", "--seconds", "31"]),
        (2, "--uri", ["join", "gate", "bob"]),
        (2, "need a --floor", ["join", "gate", "bob", "--uri", "sip:b@example.com", "--queuing"]),
        (1, "cannot read", ["create", "gate", "--file", lab.directory / "absent"]),
        (1, "cut.json", ["create", "gate", "--file", lab.write("cut.json", "{")]),
        (1, "topolgy", ["create", "gate", "--file", lab.write("typo.json", '{"topolgy": 1}')]),
        (4, "burstctl sessions", ["show", "gate"]),
    ]:
        assert words in ctl.fails(status, *arguments)
    assert ctl.json("sessions") == []


def test_every_command_has_help_with_an_example(ctl):
    def commands_below(*words):
        text = ctl(*words, "--help")
        assert re.search(r"Examples?:\n  burstctl ", text)
        listed = re.findall(r"^  (\w+)  ", text.partition("Subcommands:")[2].split("\n\n")[0], re.M)
        return 1 + sum(commands_below(*words, name) for name in listed)

    assert commands_below() > 20
    assert re.fullmatch(r"burstctl \d+\.\d+\.\d+\n", ctl("--version"))
