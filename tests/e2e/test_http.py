"""What the API does with real connections."""

import json
import socket

import pytest

from lab.api import Http
from lab.network import RELAY_INTERFACE, SITE_INTERFACE
from lab.relay import API_PORT
from lab.waiting import wait_until
from steps import assert_heard, assert_problem, idle_call, read_response, taken_call

BODY_LIMIT = 8 << 20
HEALTH = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"


def session_count(relay):
    return relay.api.call("GET", "/v1/sessions")["total"]


def test_one_connection_serves_many_requests_refusals_included(relay):
    with relay.api.open_socket() as connection:
        for path, status in [("/healthz", 200), ("/v1/sessions/none", 404), ("/readyz", 200)]:
            connection.sendall(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
            assert read_response(connection).status == status


def test_pipelined_requests_are_answered_in_order(relay):
    put = b"PUT /v1/sessions/s HTTP/1.1\r\nContent-Type: application/json\r\n" \
          b"Content-Length: 2\r\n\r\n{}"
    delete = b"DELETE /v1/sessions/s HTTP/1.1\r\nConnection: close\r\n\r\n"
    with relay.api.open_socket() as connection:
        connection.sendall(put + put + delete)
        replies = connection.makefile("rb").read().split(b"HTTP/1.1 ")[1:]
    assert [reply[:3] for reply in replies] == [b"201", b"200", b"204"]


def test_a_stalled_client_holds_nobody_up(relay):
    with relay.api.open_socket() as stalled:
        stalled.sendall(HEALTH[:20])
        assert relay.api.request("PUT", "/v1/sessions/s", {}).status == 201
        stalled.sendall(HEALTH[20:])
        assert read_response(stalled).status == 200


@pytest.mark.parametrize("chunked", [False, True], ids=["with_length", "chunked"])
def test_the_body_limit_is_exact(relay, chunked):
    def put(size):
        body = b"{}".ljust(size)
        chunks = (body[at:at + 65536] for at in range(0, size, 65536))
        return relay.api.request("PUT", "/v1/sessions/s", chunks if chunked else body)

    assert_problem(put(BODY_LIMIT + 1), 413, str(BODY_LIMIT))
    assert session_count(relay) == 0
    assert put(BODY_LIMIT).status == 201


def test_what_is_not_http_gets_a_problem_and_a_closed_connection(relay):
    put = b"PUT /v1/sessions/s HTTP/1.1\r\n"
    for request, status, cause in [
        (b"\x16\x03\x01 hello\r\n\r\n", 400, "not valid HTTP"),
        (b"GET /healthz HTTP/9.x\r\n\r\n", 400, "not valid HTTP"),
        (put + b"Content-Length: -1\r\n\r\n", 400, "not valid HTTP"),
        (put + b"Transfer-Encoding: chunked\r\n\r\nzz\r\n", 400, "not valid HTTP"),
        (put + b"Content-Length: 20\r\n\r\n{}", 400, "not valid HTTP"),
        (put + b"X-Long: " + b"x" * 20_000 + b"\r\n\r\n", 413, "headers"),
    ]:
        with relay.api.open_socket() as connection:
            connection.sendall(request)
            connection.shutdown(socket.SHUT_WR)
            assert_problem(read_response(connection), status, cause)
            assert connection.recv(1) == b""
    assert session_count(relay) == 0


def test_a_refused_request_names_its_cause_and_changes_nothing(lab, relay):
    alice, bob, carol = taken_call(lab, relay)
    before = relay.api.call("GET", "/v1/sessions/call")
    for patch, cause in [
        (b'{"members": ', "JSON"),
        ({"colour": "red"}, "colour"),
        ({"members": {"bob": None, "dave": {"uri": "dave"}}}, "members.dave.uri"),
    ]:
        assert_problem(relay.api.request("PATCH", "/v1/sessions/call", patch), 400, cause)
    assert relay.api.call("GET", "/v1/sessions/call") == before
    assert_heard(alice, bob, carol)


def test_the_configured_limits_hold(lab):
    relay = lab.start_relay({"limits": {"sessions": 1, "members": 3}})
    idle_call(lab, relay)
    assert_problem(relay.api.request("PUT", "/v1/sessions/more", {}), 503, "sessions")
    dave = lab.member("dave").document()
    assert_problem(relay.api.request("PUT", "/v1/sessions/call/members/dave", dave), 503, "members")


def test_curl_can_make_a_session(lab, relay):
    reply = lab.node.run("curl", "--silent", "--fail", "--noproxy", "*", "--request", "PUT",
                         "--header", "Expect: 100-continue", "--json", '{"ssrc": 7}',
                         f"http://127.0.0.1:{API_PORT}/v1/sessions/s")
    assert json.loads(reply)["ssrc"] == 7


def test_a_token_guards_everything_but_the_probes(lab):
    relay = lab.start_relay(token="open-sesame")
    for token in (None, "open-sesam", "open-sesame!"):
        client = lab.own(Http(lab.node, API_PORT, token))
        for method, path, body in [("PUT", "/v1/sessions/s", {}), ("GET", "/v1/events", None)]:
            response = client.request(method, path, body)
            assert_problem(response, 401, "Bearer")
            assert response.headers["WWW-Authenticate"] == "Bearer"
        assert client.request("GET", "/healthz").status == 200
    assert relay.api.request("PUT", "/v1/sessions/s", {}).status == 201
    assert "open-sesame" not in relay.output()


def test_draining_refuses_new_sessions_and_keeps_the_present_ones(lab, relay):
    alice, bob, carol = taken_call(lab, relay)
    relay.api.call("POST", "/v1/drain")
    assert_problem(relay.api.request("GET", "/readyz"), 503, "draining")
    assert_problem(relay.api.request("PUT", "/v1/sessions/new", {}), 503, "draining")
    assert relay.api.request("GET", "/healthz").status == 200
    assert_heard(alice, bob, carol)

    relay.api.call("DELETE", "/v1/drain")
    assert relay.api.request("GET", "/readyz").status == 200
    assert relay.api.request("PUT", "/v1/sessions/new", {}).status == 201


@pytest.mark.parametrize("host, interface", [("site", SITE_INTERFACE), ("node", RELAY_INTERFACE)])
def test_readiness_follows_the_link_and_calls_survive_it(lab, relay, host, interface):
    alice, bob, carol = taken_call(lab, relay)
    getattr(lab, host).ip(f"link set {interface} down")
    wait_until(lambda: relay.api.request("GET", "/readyz").status != 200, "the link to go down")
    assert_problem(relay.api.request("GET", "/readyz"), 503, "link")
    assert relay.api.request("GET", "/healthz").status == 200

    getattr(lab, host).ip(f"link set {interface} up")
    relay.wait_until_ready()
    assert_heard(alice, bob, carol)
