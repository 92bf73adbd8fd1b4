"""The state file: restarts, kill -9 under churn, a full disk, and files that must be refused."""

import contextlib
import http.client
import json
import random
import signal
import sqlite3
import threading

import pytest

from chat import Chat, assert_read
from lab import msrp
from lab.mcptt import Item, McpttMember
from lab.network import RELAY_HOST, RELAY_INTERFACE, SITE_HOST
from lab.waiting import wait_until
from lab.wire import Kind
from steps import (Call, all_expect, assert_fails, assert_heard, assert_problem,
                   assert_promtool_accepts, take_floor, taken_call)
from stored import FIXTURES, assert_whole, definitions


@pytest.fixture
def state(lab):
    return lab.directory / "state.db"


def start(lab, state, workers=1, **sections):
    return lab.start_relay({"state": {"path": str(state)}, "msrp": {"listen": msrp.LISTEN},
                            **sections}, workers)


def kill(relay):
    relay.signal(signal.SIGKILL)
    relay.wait()


def test_a_call_outlives_kill_9_and_another_worker_count(lab, state):
    relay = start(lab, state)
    call = Chat(lab, relay)
    alice, bob = call.enter("alice"), call.enter("bob")
    mc = lab.own(McpttMember(lab.site, SITE_HOST, "mc", 77))
    lab.join(relay, call.name, mc)
    mc.expect(Kind.IDLE)
    hidden = call.join("hidden", greeting=None, fields={
        "nat": "port", "streams": {"audio": {"address": f"{SITE_HOST}:4000"}},
        "floors": {"main": {"address": f"{SITE_HOST}:4002"}}})
    alice.request()
    alice.expect(Kind.GRANTED)
    last_sequence = all_expect([bob, mc], Kind.TAKEN)[1].number(Item.SEQUENCE)
    last_event = call.events.until("floor_granted")[-1].id
    before = definitions(relay)

    kill(relay)
    relay = start(lab, state, workers=2)
    assert definitions(relay) == before
    assert all_expect([alice, bob, mc], Kind.IDLE)[2].number(Item.SEQUENCE) > last_sequence
    assert [event.type for event in lab.events(relay, last_event).until("node_restarted")] == [
        "gap", "node_restarted"]

    take_floor(hidden, alice, bob, mc)
    assert_heard(hidden, alice, bob, mc)
    ends = [msrp.Session(lab.own(msrp.Connection(lab.node, path)), msrp.path_of(name), path)
            for name in ("alice", "bob")
            for path in [before["call"]["members"][name]["relay"]["streams"]["chat"]["path"]]]
    for end in ends:
        end.expect_nothing()
    assert_read(*ends)
    assert_promtool_accepts(relay.metrics())
    relay.stop()


class Churner(threading.Thread):
    """Changes its own sessions until the relay dies, and knows what they may then look like."""

    def __init__(self, api, prefix, sessions, seed):
        super().__init__()
        self.api, self.prefix, self.dice = api, prefix, random.Random(seed)
        self.acknowledged = sessions  # Session -> member -> (name, the relay's address)
        self.unanswered = None
        self.changes = 0
        self.refusals = []

    def run(self):
        with contextlib.suppress(OSError, http.client.HTTPException), contextlib.closing(self.api):
            while self.changes < 100_000:
                self.change()

    def change(self):
        session, member = f"{self.prefix}{self.dice.randrange(4)}", f"m{self.dice.randrange(6)}"
        after = dict(self.acknowledged.get(session, {}))
        name = str(self.dice.random())
        if session not in self.acknowledged:
            request = "PUT", "", {}
        elif self.dice.random() < 0.05:
            request, after = ("DELETE", "", None), None
        elif member in after and self.dice.random() < 0.4:
            request = "DELETE", f"/members/{member}", None
            del after[member]
        else:
            address = f"{SITE_HOST}:{self.dice.randrange(1024, 60_000)}"
            request = "PUT", f"/members/{member}", {
                "uri": "sip:m@example.com", "name": name, "ssrc": self.dice.getrandbits(31),
                "streams": {"audio": {"address": address}}}
            after[member] = name, None
        self.unanswered = session, after
        response = self.api.request(request[0], f"/v1/sessions/{session}{request[1]}", request[2])
        if response.status >= 300:
            self.refusals.append(response.body)
        elif after is None:
            del self.acknowledged[session]
        else:
            if request[0] == "PUT" and request[1]:
                after[member] = name, response.json["relay"]["streams"]["audio"]["address"]
            self.acknowledged[session] = after
        self.unanswered = None
        self.changes += 1

    def assert_accounts_for(self, found):
        def names(members):
            return members and {member: name for member, (name, _) in members.items()}

        assert self.refusals == []
        expected = dict(self.acknowledged)
        session, after = self.unanswered or (None, None)
        if session and names(found.get(session)) == names(after):
            expected[session] = found.get(session)
        assert found == {name: members for name, members in expected.items() if members is not None}


def members_by_session(relay, prefix):
    return {name: {key: (member["name"], member["relay"]["streams"]["audio"]["address"])
                   for key, member in session["members"].items()}
            for name, session in definitions(relay).items() if name.startswith(prefix)}


def test_kill_9_under_churn_loses_nothing_acknowledged_and_revives_nothing(lab, state):
    seed = random.randrange(2**32)
    print("seed", seed)
    dice = random.Random(seed)
    relay = start(lab, state)
    for _ in range(8):
        churners = [Churner(relay.api.another(), prefix, members_by_session(relay, prefix),
                            dice.random()) for prefix in "abcd"]
        for churner in churners:
            churner.start()
        goal = dice.randrange(20, 300)
        wait_until(lambda: sum(churner.changes for churner in churners) >= goal, "churn")
        kill(relay)
        relay = start(lab, state, workers=dice.choice([1, 2]))
        for churner in churners:
            churner.join()
            churner.assert_accounts_for(members_by_session(relay, churner.prefix))


def test_on_a_full_disk_changes_get_503_and_calls_go_on(lab, small_disk):
    relay = start(lab, small_disk / "state.db")
    alice, bob, carol = taken_call(lab, relay)
    ballast = small_disk / "ballast"
    with pytest.raises(OSError, match="No space"):
        ballast.write_bytes(bytes(1 << 20))
    before = definitions(relay)

    assert_problem(relay.api.request("PUT", "/v1/sessions/more", {}), 503, "disk is full")
    assert_problem(relay.api.request("DELETE", "/v1/sessions/call/members/bob"), 503, "disk")
    assert_heard(alice, bob, carol)
    assert relay.metrics().sum("store_failures_total") >= 2
    relay.wait_for_output("changes are refused")
    kill(relay)
    relay = start(lab, small_disk / "state.db")
    assert definitions(relay) == before

    ballast.unlink()
    relay.api.call("DELETE", "/v1/sessions/call/members/bob")
    kill(relay)
    assert set(definitions(start(lab, small_disk / "state.db"))["call"]["members"]) == {
        "alice", "carol"}


def test_calls_resume_after_a_clean_stop_on_a_full_disk(lab, small_disk):
    relay = start(lab, small_disk / "state.db")
    alice, bob, carol = taken_call(lab, relay)
    before = definitions(relay)
    relay.stop()
    ballast = small_disk / "ballast"
    with pytest.raises(OSError, match="No space"):
        ballast.write_bytes(bytes(1 << 20))

    relay = start(lab, small_disk / "state.db")
    assert definitions(relay) == before
    for member in alice, bob, carol:
        member.expect(Kind.IDLE)
    assert_problem(relay.api.request("DELETE", "/v1/sessions/call/members/bob"), 503,
                   "disk is full")
    ballast.unlink()
    relay.api.call("DELETE", "/v1/sessions/call/members/bob")
    kill(relay)
    assert "bob" not in definitions(start(lab, small_disk / "state.db"))["call"]["members"]


@pytest.mark.parametrize("sample", ["state-v1", *(f"state-records-v{n}" for n in (2, 3, 4))])
def test_a_file_of_each_version_opens_whole(lab, state, sample):
    with contextlib.closing(sqlite3.connect(state)) as database:
        database.executescript((FIXTURES / f"{sample}.sql").read_text())
    relay = start(lab, state, network={"ipv6": "2001:db8::1/64"})
    assert_whole(json.loads((FIXTURES / f"{sample}.json").read_text()), definitions(relay))


def run_sql(statement):
    def spoil(state):
        with contextlib.closing(sqlite3.connect(state)) as database:
            database.executescript(statement)
    return spoil


def overwrite(old, new):
    return lambda state: state.write_bytes(state.read_bytes().replace(old, new))


@pytest.mark.parametrize("spoil, words", [
    (run_sql("PRAGMA user_version = 2"), "format version 2, which is newer"),
    (run_sql("PRAGMA application_id = 7"), "is not a Burstline state file"),
    (lambda state: state.write_text("sessions\n" * 100), "is not a Burstline state file"),
    (lambda state: state.write_bytes(state.read_bytes()[:-4096]), "is damaged"),
    (overwrite(b"sip:alice", b"sip:malic"), "is damaged"),
], ids=["newer", "foreign", "text", "cut", "one word changed"])
def test_a_newer_or_damaged_file_is_refused_and_left_untouched(lab, state, spoil, words):
    relay = start(lab, state)
    Call(lab, relay).join("alice")
    relay.stop()
    spoil(state)
    content = state.read_bytes()
    assert_fails(lab, ["--interface", RELAY_INTERFACE, "--address", f"{RELAY_HOST}/24",
                       "--state", state], str(state), words)
    assert state.read_bytes() == content
    assert list(lab.directory.glob("state.db?*")) == []


def test_two_relays_cannot_share_a_file(lab, state):
    relay = start(lab, state)
    assert_fails(lab, ["--interface", "net_null0,no-rx=1", "--address", f"{RELAY_HOST}/24",
                       "--api", "127.0.0.1:8471", "--metrics", "127.0.0.1:9471", "--state", state],
                 "in use by another relay")
    relay.api.call("PUT", "/v1/sessions/still", {})
