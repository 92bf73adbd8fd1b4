"""RFC 4975 as the switch speaks it: paths, connections, chunks, errors and TLS."""

import dataclasses
import ssl

import pytest

from chat import Chat, assert_read
from lab import msrp
from lab.api import Http
from lab.network import RELAY_HOST, RELAY_INTERFACE
from lab.process import Process
from lab.relay import API_PORT, BURSTD, to_toml
from steps import assert_fails, assert_problem

NETWORK = {"interface": RELAY_INTERFACE, "ipv4": f"{RELAY_HOST}/24"}


def assert_closed(connection):
    with pytest.raises(ConnectionResetError):
        connection.next_request()


def test_several_sessions_share_a_connection(lab, switch):
    one, two = Chat(lab, switch, name="one"), Chat(lab, switch, name="two")
    alice, bob = one.ends("alice", "bob")
    alice_too = two.enter("alice", connection=alice.connection).chat
    carol, = two.ends("carol")
    assert len({end.relay_path for end in (alice, bob, alice_too, carol)}) == 4
    assert alice.send(b"ab", "1-2/4", "+", Message_ID="m") == 200
    assert_read(alice_too, carol, Message_ID="m")
    assert alice.send(b"cd", "3-4/4", Message_ID="m") == 200
    assert bob.receive_message() == b"abcd"
    assert_read(carol, alice_too)
    assert_read(bob, alice)


def test_a_session_has_one_connection_until_its_path_changes(lab, switch):
    chat = Chat(lab, switch)
    alice, bob = chat.ends("alice", "bob")
    moved = dataclasses.replace(alice, connection=lab.own(msrp.Connection(lab.node,
                                                                          alice.relay_path)))
    assert moved.send() == 506
    moved.path = msrp.path_of("moved")
    chat.api("PATCH", "/members/alice", {"streams": {"chat": {"path": moved.path}}})
    assert (alice.send(), moved.send()) == (481, 200)
    assert_read(bob, moved)


def test_chunks_may_be_interrupted_out_of_order_or_aborted(lab, switch):
    alice, bob = Chat(lab, switch).ends("alice", "bob")
    assert alice.send(b"abc", "1-*/9", "+", Message_ID="long") == 200
    assert alice.send(b"urgent") == 200
    assert alice.send(b"def", "4-*/9", "#", Message_ID="long") == 200
    first, urgent, end = (bob.receive() for _ in range(3))
    assert [(each.body, each.flag) for each in (first, urgent, end)] == [
        (b"abc", "+"), (b"urgent", "$"), (b"", "#")]
    assert first.headers["Message-ID"] == end.headers["Message-ID"] != urgent.headers["Message-ID"]

    for body, at, flag in ((b"a", 1, "+"), (b"c", 3, "+"), (b"b", 2, "+"), (b"d", 4, "$")):
        assert alice.send(body, f"{at}-{at}/4", flag, Message_ID="mixed") == 200
    assert bob.receive_message() == b"abcd"

    for body, at, flag in ((b"a", 1, "+"), (b"c", 3, "$"), (b"b", 2, "+")):
        assert alice.send(body, f"{at}-{at}/3", flag, Message_ID="gap") == 200
    assert bob.receive_message() == b"abc"


def test_any_bytes_pass_however_they_are_split(lab, switch):
    alice, bob = Chat(lab, switch).ends("alice", "bob")
    body = (bytes(range(256)) + b"\r\n-------other$\r\n\r\n-------tid1x\r\n-------tid1$ \r\n"
            b"-------tid1\r\nMSRP tid1 SEND\r\n\r\n")
    request = dataclasses.replace(alice.request(body), transaction="tid1")
    for byte in request.encode():
        bob.expect_nothing()  # Also gives the switch a turn, so that it reads each byte by itself.
        alice.connection.socket.sendall(bytes([byte]))
    assert alice.connection.status_of(request) == 200
    assert bob.receive_message() == body
    assert_read(alice, bob, body=body * 1000)


def test_a_bad_request_gets_its_error_and_reaches_nobody(lab):
    relay = lab.start_relay({"msrp": {"listen": msrp.LISTEN, "max_message_bytes": 1000}})
    chat = Chat(lab, relay, stream={"accept_types": ["text/*"]})
    alice, bob, carol = chat.ends("alice", "bob", "carol")
    for status, changes in [
        (400, {"byte_range": "one-two"}), (400, {"byte_range": "0-4/5"}),
        (400, {"byte_range": "1-2/2"}), (400, {"byte_range": "1-5/9"}),
        (400, {"byte_range": f"1-5/{2**64}"}), (400, {"Message_ID": None}),
        (400, {"Content_Type": None}), (400, {"To_Path": "http://x"}), (400, {"From_Path": None}),
        (400, {"Success_Report": "perhaps"}), (413, {"byte_range": "1-5/1001", "flag": "+"}),
        (413, {"body": bytes(1001), "byte_range": "1-*/*"}),
        (415, {"Content_Type": "image/png"}), (501, {"method": "DANCE"}),
        (481, {"To_Path": f"msrp://{msrp.LISTEN}/unknown;tcp"}), (481, {"From_Path": bob.path}),
    ]:
        assert alice.send(**{"body": b"hello"} | changes) == status, changes
    assert_read(alice, bob, carol)

    assert alice.send(b"hello", Padding="x" * 20_000) == 400
    assert_closed(alice.connection)
    carol.connection.socket.sendall(b"GET / HTTP/1.1\r\n\r\n")
    assert_closed(carol.connection)
    assert_read(*chat.ends("dave"), bob)
    relay.stop()


def test_connections_and_unfinished_messages_are_limited(lab):
    relay = lab.start_relay({"msrp": {"listen": msrp.LISTEN, "max_connections": 2}})
    alice, bob = Chat(lab, relay).ends("alice", "bob")
    assert_closed(lab.own(msrp.Connection(lab.node, alice.relay_path)))
    assert [alice.send(b"a", "1-1/2", "+") for _ in range(17)] == [200] * 16 + [413]
    assert_read(bob, alice)
    relay.stop()


def test_a_crowd_leaves_descriptors_for_the_api(lab):
    config = {"network": NETWORK, "msrp": {"listen": msrp.LISTEN}}
    relay = lab.own(Process(lab.node, ["prlimit", "--nofile=200", BURSTD, "--config",
                                       lab.write("burstd.toml", to_toml(config))]))
    relay.wait_for_output("ready: API on")
    crowd = [lab.own(msrp.Connection(lab.node, f"msrp://{msrp.LISTEN}")) for _ in range(200)]
    assert_closed(crowd[-1])
    assert lab.own(Http(lab.node, API_PORT)).request("GET", "/healthz").status == 200


def test_leaving_and_stopping_end_a_members_messages(lab, switch):
    chat = Chat(lab, switch)
    alice, bob, carol = chat.ends("alice", "bob", "carol")
    assert alice.send(b"ab", "1-2/4", "+", Message_ID="m") == 200
    chat.api("DELETE", "/members/alice")
    for end in (bob, carol):
        assert [end.receive().flag for _ in range(2)] == ["+", "#"]
    assert alice.send(b"cd", "3-4/4", Message_ID="m") == 481
    assert_read(bob, carol)

    chat.api("POST", "/stop")
    ignored = bob.request(b"stopped")
    bob.connection.write(ignored)
    assert bob.send(method="DANCE") == 501
    assert not bob.connection.has_response_to(ignored)
    chat.api("DELETE", "")
    assert carol.send() == 481
    assert not carol.connection.requests and not alice.connection.requests


def test_stopping_ends_a_file_that_is_on_its_way(lab, switch):
    chat = Chat(lab, switch)
    alice, bob = chat.ends("alice", "bob")
    assert alice.send(bytes(7_500_000)) == 200
    bob.receive()
    chat.api("POST", "/stop")
    assert bob.send(method="DANCE") == 501
    assert sum(len(chunk.body) for chunk in bob.connection.requests) < 1_000_000
    assert {chunk.flag for chunk in bob.connection.requests} <= {"+"}
    bob.connection.requests.clear()
    assert bob.send(method="DANCE") == 501
    assert not bob.connection.requests


def test_tls_has_the_mandatory_cipher_suite_and_takes_a_server_name(lab):
    certificate, key = lab.directory / "certificate.pem", lab.directory / "key.pem"
    lab.node.run("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=relay",
                 "-addext", "subjectAltName=DNS:relay.example.com", "-keyout", str(key),
                 "-out", str(certificate))
    relay = lab.start_relay({"msrp": {"tls_listen": msrp.LISTEN, "key_file": str(key),
                                      "certificate_file": str(certificate)}})
    context = ssl.create_default_context(cafile=certificate)
    context.maximum_version = ssl.TLSVersion.TLSv1_2
    context.set_ciphers("AES128-SHA")
    plain = lab.own(msrp.Connection(lab.node, f"msrps://{msrp.LISTEN}"))
    with context.wrap_socket(plain.socket, server_hostname="relay.example.com") as secure:
        assert secure.cipher()[0] == "AES128-SHA"
    relay.stop()


def test_msrps_is_served_over_tls_only(lab):
    certificate, key = lab.directory / "certificate.pem", lab.directory / "key.pem"
    lab.node.run("openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=relay",
                 "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", str(key),
                 "-out", str(certificate))
    relay = lab.start_relay({"msrp": {"listen": msrp.LISTEN, "tls_listen": "127.0.0.1:2856",
                                      "certificate_file": str(certificate), "key_file": str(key)}})
    chat = Chat(lab, relay)
    bob, = chat.ends("bob")
    path = msrp.path_of("alice", "msrps")
    reply = chat.api("PUT", "/members/alice",
                     {"uri": "sip:alice@example.com", "streams": {"chat": {"path": path}}})
    relay_path = reply["relay"]["streams"]["chat"]["path"]
    assert relay_path.startswith("msrps://127.0.0.1:2856/")
    assert msrp.Session(bob.connection, path, relay_path).send() == 403
    alice = msrp.Session(lab.own(msrp.Connection(lab.node, relay_path, certificate)), path,
                         relay_path)
    assert_read(alice, bob, body=bytes(range(256)) * 2000)
    assert_read(bob, alice, body=bytes(range(256)) * 2000)
    relay.stop()


@pytest.mark.parametrize("keys, words", [
    ({"listen": "0.0.0.0:2855"}, ["msrp.listen", "msrp.host"]),
    ({"tls_listen": msrp.LISTEN}, ["msrp.certificate_file"]),
    ({"tls_listen": msrp.LISTEN, "certificate_file": "/dev/null", "key_file": "/dev/null"},
     ["msrp.certificate_file", "PEM"]),
])
def test_a_wrong_setting_is_named(lab, keys, words):
    config = {"network": NETWORK, "msrp": keys}
    assert_fails(lab, ["--config", lab.write("wrong.toml", to_toml(config))], *words)


def test_the_api_refuses_ends_that_cannot_work(lab, switch):
    Chat(lab, switch)
    good = msrp.path_of("alice")
    for streams, *words in [
        ({"chat": {"path": "http://alice"}}, "path", "MSRP URI"),
        ({"chat": {"path": msrp.path_of("alice", "msrps")}}, "msrp.tls_listen"),
        ({"chat": {"path": good, "accept_types": ["text"]}}, "media type"),
        ({"chat": {"path": good, "max_size": -1}}, "max_size"),
        ({"chat": {"address": "192.0.2.10:4000"}}, "needs a path"),
        ({"audio": {"path": good}}, "needs an address"),
        ({"other": {"path": good}}, "other"),
    ]:
        response = switch.api.request("PUT", "/v1/sessions/call/members/alice",
                                      {"uri": "sip:alice@example.com", "streams": streams})
        assert_problem(response, 400, *words)
