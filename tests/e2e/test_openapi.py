"""The OpenAPI document and the daemon must agree, in both directions."""

import contextlib
import copy
import re

import pytest
import yaml
from jsonschema import Draft202012Validator

from contract import Contract
from documents import CRISIS, GATE, OFFER
from lab.api import Http
from lab.cluster import Cluster
from lab.network import Lab
from lab.network import SITE_HOST
from lab.relay import API_PORT, ROOT
from lab.waiting import wait_until
from lab.wire import receiver_report
from steps import assert_problem

SOURCES = ROOT / "control/api"


@pytest.fixture
def contract(switch):
    return Contract(switch.api)


def test_the_served_document_is_the_source_and_is_well_formed(contract):
    document = contract.document
    source = yaml.safe_load((SOURCES / "openapi.yaml").read_text())
    source["info"]["version"] = document["info"]["version"]
    assert document == source == contract.http.call("GET", "/openapi.json")
    assert ": None" not in str(document)  # What YAML makes of a comma in unquoted text.
    for schema in contract.schemas.values():
        Draft202012Validator.check_schema(schema)
        assert schema.get("type") != "object" or schema["additionalProperties"] is False
    for reference in re.findall(r"'\$ref': '(.*?)'", str(document)):
        contract.target_of(reference)
    for path, item in document["paths"].items():
        names = [contract.resolve(each)["name"] for each in item.get("parameters", [])]
        assert names == re.findall("{(.*?)}", path)


def test_the_route_table_is_the_documents(contract):
    """No request can discover a path, so the table is read from its source."""
    source = (SOURCES / "routes.cpp").read_text()
    table = re.findall(r'{"([A-Z]+)",\s*Target{"([^"?]*)', source)
    assert len(table) == len(re.findall(r'{"[A-Z]+",', source))
    assert sorted(table) == sorted((method, re.sub("{.*?}", "*", path))
                                   for method, path, _ in contract.operations.values())

    for path, item in contract.document["paths"].items():
        refusal = contract.http.request("OPTIONS", re.sub("{.*?}", "x", path))
        assert_problem(refusal, 405)
        contract.validator(contract.schemas["Problem"]).validate(refusal.json)
        assert set(refusal.headers["Allow"].lower().split(", ")) == item.keys() - {"parameters"}


def test_each_route_takes_the_documented_query_parameters_and_no_others(contract):
    in_table = re.findall(r'[?&"](\w+)(?=[&"])', (SOURCES / "routes.cpp").read_text())
    candidates = set(in_table).union(*map(contract.query_of, contract.operations))
    for name, (method, path, _) in contract.operations.items():
        def takes(parameter):
            # The first unknown one is named, and the route does not run.
            response = contract.expect(400, name, query={parameter: 1, "last-unknown": 1})
            return response.json["detail"].startswith("last-unknown: ")

        assert set(filter(takes, candidates)) == contract.query_of(name).keys(), (method, path)


def test_each_list_of_fields_that_the_daemon_allows_is_a_schema(contract):
    """No request can discover a field either. The timers are a table, which replies show."""
    documented = [set(schema.get("properties", ())) for schema in contract.schemas.values()]
    lists = [names for file in (ROOT / "control").glob("*/*.cpp")
             for names in re.findall(r"allow_only\(\s*{(.*?)}\)", file.read_text(), re.DOTALL)]
    assert lists
    for names in lists:
        assert set(re.findall(r'"(\w+)"', names)) in documented


def use_the_node(contract):
    for name in "getHealth", "getReadiness", "getOpenApi", "getOpenApiAtRoot":
        contract.expect(200, name)
    contract.expect(200, "drain", {})
    contract.expect(503, "getReadiness")
    contract.expect(503, "putSession", {})
    contract.expect(204, "endDrain")
    contract.expect(200, "putCongestion", {"shed": "high"})
    contract.expect(200, "putCongestion", contract.expect(200, "getCongestion").json |
                    {"shed": "none"})
    for status in 201, 200:
        contract.expect(status, "putNeighbour", {"mac": "02:00:00:00:00:09"})
    contract.expect(200, "getNeighbour")
    contract.expect(204, "deleteNeighbour")
    contract.expect(404, "getNeighbour")


def use_a_session(contract):
    contract.expect(201, "putSession", GATE)
    contract.expect(200, "putSession", contract.expect(200, "getSession").json)
    contract.expect(409, "patchSession", {"ssrc": 8})
    contract.expect(200, "patchSession", {"scheme": "parallel"})
    contract.expect(200, "putMember", contract.expect(200, "getMember").json)
    contract.expect(200, "patchMember", {"name": None})
    contract.expect(201, "openSession", {"role": "participating"}, session="other")
    assert contract.expect(200, "listSessions", query={"limit": 1}).json["next"] == "gate"
    contract.expect(200, "listSessions", query={"after": "gate"})
    contract.expect(204, "closeSession", session="other")
    contract.expect(200, "captureSession", query={"seconds": 1, "packets": 1})


def use_the_floor(contract, bob):
    document = bob.document()
    document["streams"]["audio"]["rtcp_mux"] = True
    bob.take_addresses(contract.expect(201, "putMember", document, member="bob").json)
    contract.expect(409, "revokeFloor")
    contract.expect(200, "grantFloor", {"member": "alice"})
    bob.request()
    bob.talk()
    bob.audio.send(receiver_report(bob.ssrc, 2, lost_of_256=32, lost=5, jitter=120))
    wait_until(lambda: "loss" in contract.expect(
        200, "getMemberStatus", member="bob").json["streams"]["audio"], "Bob's report")
    contract.expect(200, "revokeFloor")
    contract.expect(204, "leave", member="bob")


def use_sdp(contract):
    query = {"uri": "sip:carol@example.com"}
    contract.expect(409, "offer", OFFER.replace("AMR", "speex"), query, member="carol")
    contract.expect(400, "offer", "hello", query, member="carol")
    for status in 201, 200:
        contract.expect(status, "offer", OFFER, query, member="carol")
    contract.expect(200, "putMember", contract.expect(200, "getMember", member="carol").json,
                    member="carol")
    contract.expect(200, "invite", member="carol")
    contract.expect(200, "answer", OFFER, member="carol")
    contract.expect(409, "answer", OFFER, member="carol")
    contract.expect(200, "invite", member="carol")
    contract.expect(204, "withdrawInvitation", member="carol")
    contract.expect(204, "deleteMember", member="carol")
    phone = {"uri": "sip:carol@example.com", "talks_by": "voice",
             "streams": {"audio": {"address": f"{SITE_HOST}:5000"}}}
    g722 = {"streams": {"audio": {"codecs": [{"payload_type": 9, "encoding": "G722/8000"}]}}}
    contract.expect(201, "putSession", g722 | {"members": {"carol": phone}}, session="desk")
    assert "notice" in contract.expect(
        200, "getMember", session="desk", member="carol").json["relay"]


def use_a_crisis(contract, entity):
    contract.expect(200, "getCrisis")
    contract.expect(200, "requestCrisis", CRISIS)
    contract.expect(409, "authoriseNormal")
    contract.expect(201, "putMember", entity.document() | {"crisis_entity": True}, member="chief")
    contract.expect(200, "putSession", {key: GATE[key] for key in ("streams", "floors")} |
                    {"crisis": CRISIS})
    for verdict in "refuseNormal", "authoriseNormal":
        contract.expect(200, "requestNormal", {"requested_by": "alice"})
        contract.expect(200, verdict)
    contract.expect(204, "endCrisis")


def use_a_cluster(contract):
    with contextlib.closing(Lab()) as lab:
        cluster = Cluster(lab)
        contract.http = cluster.add("a").relay.api
        contract.expect(409, "handOver")
        cluster.add("spare", "standby")
        cluster.wait_for_roles(a="active", spare="standby")
        contract.expect(201, "putSession", {})
        contract.expect(200, "listSessions")
        contract.expect(200, "getCluster")
        contract.expect(200, "handOver", {"to": "spare"})


def request_fields(contract, node):
    """All that a request can hold below this part of the document."""
    if not isinstance(node, (dict, list)) or "readOnly" in node:
        return set()
    inner = list(node.values()) if isinstance(node, dict) else node
    found = set()
    if "$ref" in node:
        inner.append(target := contract.target_of(node["$ref"]))
        found = {(node["$ref"].rpartition("/")[2], key) for key in target.get("properties", ())}
    return found.union(*(request_fields(contract, each) for each in inner))


def test_every_operation_and_every_field_is_as_documented(lab, switch, contract):
    events = lab.events(switch)
    use_the_node(contract)
    use_a_session(contract)
    use_the_floor(contract, lab.member("bob"))
    use_sdp(contract)
    use_a_crisis(contract, lab.member("chief"))
    contract.expect(200, "stopSession")
    contract.expect(204, "deleteSession")

    story = events.until("session_stopped") + events.until("session_stopped")
    for event in story + [lab.events(switch, last_id=1).next()]:
        contract.check(event.data, {"$ref": "#/components/schemas/Event"}, contract.returned)
    assert {event.type.partition("_")[0] for event in story} == {
        "node", "session", "member", "floor", "crisis"}
    contract.expect(404, "getCluster")
    use_a_cluster(contract)

    succeeded = {name for name, status in contract.statuses if status < 300}
    assert contract.operations.keys() - succeeded == {"followEvents"}
    bodies = [operation.get("requestBody") for _, _, operation in contract.operations.values()]
    assert request_fields(contract, bodies) - contract.accepted == set()
    fields = {(name, key) for name, schema in contract.schemas.items()
              for key in schema.get("properties", ())}
    # Only an overloaded worker loses a known number of events.
    assert fields - contract.accepted - contract.returned == {("Event", "missed")}


def test_keywords_bounds_and_required_fields_are_the_daemons(contract):
    gate = copy.deepcopy(GATE | {"crisis": CRISIS})
    for name, owner, key, rule in list(
            contract.fields(gate, {"$ref": "#/components/schemas/Session"})):
        value = owner[key]
        if "enum" in rule and key != "kind":  # The kind chooses the schema.
            owner[key] = "?"
            assert_problem(contract.send("putSession", gate), 400,
                           f"{key}: must be one of {', '.join(rule['enum'])}, not")
        if "maximum" in rule:
            owner[key] = rule["maximum"] + 1
            assert_problem(contract.send("putSession", gate), 400,
                           f"{key}: ", f"from {rule['minimum']} to {rule['maximum']},")
        if key in contract.schemas[name].get("required", ()):
            del owner[key]
            contract.expect(400, "putSession", gate)
        owner[key] = value
    contract.expect(201, "putSession", gate)


def test_defaults_are_the_daemons(lab, contract):
    contract.expect(201, "putSession", {"members": {"alice": lab.member("alice").document()}})
    fields = contract.fields(contract.expect(200, "getSession").json,
                             {"$ref": "#/components/schemas/Session"})
    defaults = [(key, owner[key], rule["default"]) for _, owner, key, rule in fields
                if "default" in rule]
    assert defaults and [each for each in defaults if each[1] != each[2]] == []


def test_event_types_and_causes_are_those_of_the_manual(contract):
    table = (ROOT / "docs/api.md").read_text().partition("| Type | Causes |")[2]
    event = contract.schemas["Event"]["properties"]
    documented = {*event["type"]["enum"], *event["cause"]["enum"]}
    assert set(re.findall(r"`(\w+)`", table.partition("\n\n")[0])) | {"gap"} == documented


def test_every_operation_is_refused_as_documented(lab):
    relay = lab.start_relay(token="a-token-for-this-test")
    contract = Contract(relay.api)
    for name, (_, path, _) in contract.operations.items():
        contract.http = lab.own(relay.api.another())
        if "{session}" in path and name not in ("putSession", "openSession"):
            contract.expect(404, name)
        contract.expect(403, name, headers={"Origin": "http://example.com"})
    for name, (_, _, operation) in contract.operations.items():
        contract.http = lab.own(Http(lab.node, API_PORT))
        contract.expect(200 if operation.get("security") == [] else 401, name)
    contract.expect(413, "getHealth", headers={"Padding": "x" * 8200})


def test_open_and_close_leave_a_session_in_use_alone(lab, contract):
    alice = lab.member("alice")
    opened = contract.expect(201, "openSession", {"members": {"alice": alice.document()}}).json
    contract.expect(409, "closeSession")
    assert contract.expect(200, "openSession", {"scheme": "serial", "members": {}}).json == opened
    contract.expect(204, "leave")
    contract.expect(204, "closeSession")
    contract.expect(404, "getSession")
