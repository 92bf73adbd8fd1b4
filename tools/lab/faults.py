"""Clients change sessions through all nodes of a cluster, while its parts fail at random.

The seed fixes what each client and the faults choose. It cannot fix the timing.
"""

import argparse
import base64
import contextlib
import itertools
import json
import random
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPException
from pathlib import Path

from lab.api import Http, Json
from lab.cluster import ETCD_HOST, TOKEN, Cluster, Machine
from lab.etcd import EtcdMember
from lab.faulty_proxy import Fault, FaultyProxy
from lab.history import NO_ANSWER, History, Knowledge
from lab.namespace import isolate
from lab.network import SITE_HOST, TIMERS_OFF, Lab
from lab.relay import API_PORT
from lab.waiting import wait_until

CLIENTS = 6
SESSIONS_PER_CLIENT = 8
MEMBERS_MAX = 12
FAULTY_SHARE = 0.03  # Of the requests to etcd.
FAULT_WEIGHTS = {Fault.LOSE_REQUEST: 2, Fault.LOSE_ANSWER: 8, Fault.REPEAT: 4,
                 Fault.REPEAT_LATER: 4, Fault.DELAY_REQUEST: 1, Fault.DELAY_ANSWER: 1}
ROLES = {"a": "active", "b": "active", "c": "standby"}


class Client:
    def __init__(self, run: "FaultRun", number: int) -> None:
        self._run = run
        self._dice = random.Random(f"{run.seed} client {number}")
        self._names = (f"{number}-{n}" for n in itertools.count())
        self._apis = {machine.name: Http(machine.namespace, API_PORT, TOKEN)
                      for machine in run.cluster.machines}
        self.sessions: list[Knowledge] = []  # All that it has ever had.
        self._current = [self._new_session() for _ in range(SESSIONS_PER_CLIENT)]

    def work(self) -> None:
        while not self._run.ending.wait(0.01):
            place = self._dice.randrange(SESSIONS_PER_CLIENT)
            session = self._current[place]
            if session.is_deleted:
                self.ask("get", session)
                self._current[place] = self._new_session()
            elif not session.is_open:
                self.ask("open", session)
            else:
                self._change(session)

    def _new_session(self) -> Knowledge:
        self.sessions.append(Knowledge(next(self._names)))
        return self.sessions[-1]

    def _change(self, session: Knowledge) -> None:
        act, = self._dice.choices(("join", "leave", "get", "delete"), (10, 4, 6, 2))
        if act == "join" and len(session.joined) < MEMBERS_MAX:
            self.ask(act, session, next(self._names))
        elif act == "leave" and session.joined:
            self.ask(act, session, self._dice.choice(sorted(session.joined)))
        else:
            self.ask("delete" if act == "delete" else "get", session)

    def ask(self, act: str, session: Knowledge, member: str | None = None) -> int:
        path = f"/v1/sessions/{session.name}"
        address = f"{SITE_HOST}:{2 * self._dice.randrange(1000, 30_000)}"
        requests: dict[str, tuple[str, str, Json | None]] = {
            "open": ("POST", f"{path}/open", {"floors": {"main": {"timers_ms": TIMERS_OFF}}}),
            "join": ("PUT", f"{path}/members/{member}",
                     {"uri": "sip:x", "streams": {"audio": {"address": address}}}),
            "leave": ("DELETE", f"{path}/members/{member}", None),
            "get": ("GET", path, None),
            "delete": ("DELETE", path, None),
        }
        node = self._dice.choice(sorted(self._apis))
        status, reply = NO_ANSWER, dict[str, Json]()
        try:
            response = self._apis[node].request(*requests[act])
            status, reply = response.status, response.json
        except (OSError, HTTPException):
            self._apis[node].close()
        members = set(reply["members"]) if "members" in reply else None
        self._run.history.record(session=session.name, act=act, member=member, node=node,
                                 status=status, detail=reply.get("detail"))
        self._run.tally["acknowledged" if status not in (NO_ANSWER, 503) else "unknown"] += 1
        if promise := session.take(act, member, status, members):
            self._run.history.breach(session.name, promise)
            session.is_deleted = session.may_open_late = session.may_be_deleted = True
            session.joined, session.left = set(), set()
        return status


class FaultRun:
    def __init__(self, lab: Lab, seed: int, history: History) -> None:
        self.seed, self.history = seed, history
        self.tally = Counter[str]()
        self.ending = threading.Event()
        self.cluster = Cluster(lab, with_etcd=False)
        host = self.cluster.etcd_host
        self._members = [lab.own(EtcdMember(host, ETCD_HOST, lab.directory, n)) for n in range(3)]
        self._proxies = [lab.own(FaultyProxy(host, ETCD_HOST, each.port + 50, each.port))
                         for each in self._members]
        urls = [proxy.url for proxy in self._proxies]
        for first, (name, role) in enumerate(ROLES.items()):
            self.cluster.add(name, role, {"cluster": {"etcd": urls[first:] + urls[:first]}}, False)
        self.cluster.wait_for_roles(**ROLES)
        self._clients = [Client(self, number) for number in range(CLIENTS)]

    def run(self, seconds: float) -> None:
        dice = random.Random(f"{self.seed} proxies")

        def choose(request: bytes) -> Fault:
            if self.ending.is_set() or dice.random() >= FAULTY_SHARE:
                return Fault.NONE
            fault, = dice.choices(list(FAULT_WEIGHTS), list(FAULT_WEIGHTS.values()))
            self.tally[fault.name.lower()] += 1
            return fault

        for proxy in self._proxies:
            proxy.choose = choose
        with ThreadPoolExecutor(CLIENTS) as pool:
            working = [pool.submit(client.work) for client in self._clients]
            try:
                self._break_things(time.monotonic() + seconds)
            finally:
                self.ending.set()
            for each in working:
                each.result()
        self._check_afterwards()

    def _break_things(self, deadline: float) -> None:
        dice = random.Random(f"{self.seed} processes")
        faults = [(kind, victims) for kind in ("kill", "pause") for victims in ("etcd", "relay")]
        while time.monotonic() < deadline and not self.history.breaches:
            for kind, victims in dice.sample(faults, len(faults)):
                time.sleep(dice.uniform(0.5, 3))
                number = dice.randrange(3)
                victim: Machine | EtcdMember = (
                    self._members[number] if victims == "etcd" else self.cluster.machines[number])
                self.history.record(fault=kind, of=victims, number=number)
                self.tally[f"{kind}_{victims}"] += 1
                victim.kill() if kind == "kill" else victim.pause()
                time.sleep(dice.uniform(0.5, 5))
                victim.start() if kind == "kill" else victim.resume()
                self.history.record(mended=kind, of=victims, number=number)

    def _check_afterwards(self) -> None:
        in_memory = self._sessions_when_at_rest()
        for client in self._clients:
            for session in client.sessions:
                document = in_memory.get(session.name)
                answer = (200, set(document["members"])) if document else (404, None)
                if promise := session.take("get", None, *answer):
                    self.history.breach(session.name, f"afterwards, {promise}")
        for name in self._names_in_etcd() ^ in_memory.keys():
            self.history.breach(name, "etcd and the nodes disagree on whether it exists")

        for machine in self.cluster.machines:
            machine.kill()
        for machine in self.cluster.machines:
            machine.start()
        in_store = self._sessions_when_at_rest()
        for name in in_memory.keys() | in_store.keys():
            if in_memory.get(name) != in_store.get(name):
                self.history.breach(name, "memory and the store differ")
        self.tally["sessions"] = sum(len(client.sessions) for client in self._clients)

    def _sessions_when_at_rest(self) -> dict[str, Json]:
        def is_at_rest() -> bool:
            machines = self.cluster.machines
            for each in machines:
                if not each.relay.running:
                    raise RuntimeError(f"{each.name} has ended:\n{each.relay.output()}")
            ready = [each.relay.api.request("GET", "/readyz").status == 200 for each in machines]
            return sum(ready) == 2 and not any(
                each.relay.metrics().sum("store_unsaved_sessions") for each in machines)

        for _ in range(2):  # Requests that the proxies have held back arrive in between.
            time.sleep(1.5)
            wait_until(is_at_rest, "both seats to be held and all to be stored")
        sessions: dict[str, Json] = {}
        for machine in self.cluster.machines:
            api = machine.relay.api
            for listed in api.call("GET", "/v1/sessions?local=true&limit=1000")["sessions"]:
                if listed["id"] in sessions:
                    self.history.breach(listed["id"], "it has two owners")
                sessions[listed["id"]] = api.call("GET", f"/v1/sessions/{listed['id']}")
                del sessions[listed["id"]]["status"]
        return sessions

    def _names_in_etcd(self) -> set[str]:
        prefix = "/burstline/names/"
        reply = json.loads(self.cluster.etcd_host.run(
            "etcdctl", "--endpoints=" + ",".join(each.url for each in self._members),
            "--write-out=json", "get", "--prefix", "--keys-only", prefix))
        return {base64.b64decode(pair["key"]).decode().removeprefix(prefix)
                for pair in reply.get("kvs", [])}


def main() -> int:
    parser = argparse.ArgumentParser(prog="tools/faults", description=__doc__)
    parser.add_argument("seconds", type=float, nargs="?", default=1800)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--history", type=Path, default=Path("build/faults.jsonl"))
    arguments = parser.parse_args()
    with arguments.history.open("w") as file:
        isolate()
        with contextlib.closing(Lab()) as lab:
            run = FaultRun(lab, arguments.seed, History(file))
            try:
                run.run(arguments.seconds)
            finally:
                arguments.history.with_suffix(".log").write_text(run.cluster.logs())
                print(json.dumps(dict(sorted(run.tally.items()))))
                print("\n".join(run.history.breaches) or "No promise was seen broken.")
    return 1 if run.history.breaches else 0


if __name__ == "__main__":
    sys.exit(main())
