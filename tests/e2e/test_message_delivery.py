"""Who gets a message, and what its sender is told."""

from chat import Chat, assert_read, outcomes
from lab.file_transfer import content_of, transfer
from lab.tap import Tap, dissect
from steps import assert_promtool_accepts

DELIVERED = (200, "delivered")


def test_the_final_report_says_who_was_passed_by_and_why(lab, switch):
    chat = Chat(lab, switch)
    alice = chat.enter("alice", final_report=True).chat
    bob = chat.enter("bob", max_size=5).chat
    passed_by = [chat.enter("held", {"hold": True}).chat, chat.enter("small", max_size=4).chat,
                 chat.enter("picky", accept_types=["image/*"]).chat]
    chat.enter("away").chat.connection.close()
    switch.api.call("PATCH", "/v1/sessions/call/members/away",
                    {"streams": {"chat": {"path": "msrp://away.invalid:9/new;tcp"}}})
    assert_read(alice, bob, body=b"12345")
    report = alice.receive(answer=None)
    assert report.verb == "SEND"
    assert outcomes(report) == {
        "bob": DELIVERED, "held": (403, "on hold"), "small": (413, "larger than its max_size"),
        "picky": (415, "type not accepted"), "away": (481, "not connected")}
    for end in passed_by:
        end.expect_nothing()

    assert_read(alice, bob, Success_Report="yes")
    receipt, report = alice.receive(), alice.receive()
    assert (receipt.body, report.verb, report.status) == (None, "REPORT", 200)
    assert outcomes(report)["bob"] == DELIVERED
    metrics = switch.metrics()
    assert [metrics.sum(f"msrp_{name}_total") for name in (
        "messages", "delivered", "undelivered", "received_bytes", "forwarded_bytes")
    ] == [2, 2, 8, 10, 10]
    assert_promtool_accepts(metrics)


def test_a_message_of_unknown_size_is_aborted_where_it_outgrows_max_size(lab, switch):
    chat = Chat(lab, switch)
    alice, bob = chat.ends("alice", "bob")
    small = chat.enter("small", max_size=3).chat
    assert alice.send(b"ab", "1-2/*", "+", Message_ID="m") == 200
    assert alice.send(b"cd", "3-4/*", Message_ID="m") == 200
    assert bob.receive_message() == b"abcd"
    assert [small.receive().flag for _ in range(2)] == ["+", "#"]


def test_success_report_and_failure_report(lab, switch):
    alice, bob = Chat(lab, switch).ends("alice", "bob")
    assert_read(alice, bob, Message_ID="m1", Success_Report="yes")
    report = alice.receive()
    assert (report.verb, report.status) == ("REPORT", 200)
    assert (report.headers["Message-ID"], report.headers["Byte-Range"]) == ("m1", "1-5/5")
    bob.expect_nothing()
    alice.expect_nothing()

    for wanted, tells_of_failure in (("yes", True), ("partial", True), ("no", False)):
        good = alice.request(b"hello", Failure_Report=wanted)
        bad = alice.request(b"hello", "1-2/2", Failure_Report=wanted)
        alice.connection.write(good)
        alice.connection.write(bad)
        bob.receive(answer=415)
        bob.expect_nothing()
        if tells_of_failure:
            report = alice.receive()
            assert (report.status, outcomes(report)) == (415, {"bob": (415, "refused")})
        alice.expect_nothing()
        assert alice.connection.has_response_to(good) == (wanted == "yes")
        assert alice.connection.has_response_to(bad) == tells_of_failure


def test_one_recipient_who_hangs_up_does_not_fail_the_senders_session(lab, switch):
    alice, bob, carol = Chat(lab, switch).ends("alice", "bob", "carol")
    assert_read(alice, bob)
    carol.connection.close()
    report = alice.receive(answer=None)
    assert report.verb == "SEND"
    assert outcomes(report) == {"bob": DELIVERED, "carol": (408, "connection lost or too slow")}


def test_a_failure_report_after_a_200_counts(lab, switch):
    chat = Chat(lab, switch)
    alice, bob = chat.enter("alice", final_report=True).chat, chat.enter("bob").chat
    assert alice.send(b"hello") == 200
    chunk = bob.receive(answer=None)
    report = bob.request(None, "1-5/5", method="REPORT", Message_ID=chunk.headers["Message-ID"],
                         Status="000 415 Unsupported")
    bob.connection.socket.sendall(chunk.response().encode() + report.encode())
    assert outcomes(alice.receive(answer=None)) == {"bob": (415, "refused")}


def test_reports_on_a_large_group_keep_to_the_size_of_a_report(lab, switch):
    chat = Chat(lab, switch)
    alice = chat.enter("alice", final_report=True, progress_report=True).chat
    bob, = chat.ends("bob")
    absent = {f"m{n}": {"uri": f"sip:m{n}@example.com",
                        "streams": {"chat": {"path": f"msrp://m.invalid:9/m{n};tcp"}}}
              for n in range(200)}
    chat.api("PATCH", "", {"members": absent})
    assert alice.send(b"ab", "1-2/4", "+", Message_ID="m") == 200
    bob.receive()
    progress = {}
    while len(progress) < 201 or progress["sip:bob@example.com"] != "2":
        report = alice.receive()
        assert report.verb == "REPORT" and len(report.body) <= 10_240
        assert report.headers["Content-Type"].endswith("poc.detailed-progress-report+xml")
        progress |= {each["uri"]: each["bytes"] for each in report.recipients()}
    assert alice.send(b"cd", "3-4/4", Message_ID="m") == 200
    bob.receive()
    while (report := alice.receive(answer=None)).verb == "REPORT":
        assert len(report.body) <= 10_240
    assert len(outcomes(report)) == 201


def test_in_one_many_one_ordinary_members_reach_only_the_distinguished(lab, switch):
    chat = Chat(lab, switch, topology="one_many_one")
    desk = chat.enter("desk", {"distinguished": True}).chat
    bob, carol = chat.ends("bob", "carol")
    assert_read(bob, desk, body=b"up")
    assert_read(desk, bob, carol, body=b"down")


def test_privacy_hides_the_sender_and_the_recipient(lab, switch):
    chat = Chat(lab, switch)
    alice = chat.enter("alice", {"privacy": True}).chat
    bob = chat.enter("bob", final_report=True).chat
    cpim = b"From: %s\r\nTo: <sip:all@example.com>\r\n\r\nContent-Type: text/plain\r\n\r\nh"
    first = cpim % b"Alice <sip:alice@example.com>"
    size = len(first) + 1
    headers = {"Message_ID": "alice1", "Content_Type": "message/cpim", "X_Who": "alice"}
    assert alice.send(first, f"1-{size - 1}/{size}", "+", **headers) == 200
    assert alice.send(b"i", f"{size}-{size}/{size}", **headers) == 200
    head, tail = bob.receive(), bob.receive()
    assert b"alice" not in (head.encode() + tail.encode()).lower()
    assert head.body == cpim % b"<sip:anonymous@anonymous.invalid>"
    assert tail.headers["Byte-Range"] == "{0}-{0}/{0}".format(len(head.body) + 1)

    assert bob.send(b"hello") == 200
    assert alice.receive().headers["Sender"] == "<sip:bob@example.com>"
    assert outcomes(bob.receive(answer=None)) == {"anonymous": DELIVERED}


def test_a_large_file_reaches_twenty_members_without_being_held(lab, switch):
    chat = Chat(lab, switch)
    sender = chat.enter("sender", final_report=True).chat
    receivers = chat.ends(*(f"m{n}" for n in range(20)))
    before = switch.resident_bytes()
    transfer(sender, receivers, content_of(100_000_000))
    assert list(outcomes(sender.receive(answer=None)).values()) == [DELIVERED] * 20
    assert switch.peak_resident_bytes() - before < 64 << 20


def test_a_receiver_who_stalls_is_cut_off_and_reported(lab, switch):
    alice, bob, carol, _ = Chat(lab, switch).ends("alice", "bob", "carol", "stalled")
    transfer(alice, [bob, carol], content_of(30_000_000))
    assert outcomes(alice.receive()) == {"bob": DELIVERED, "carol": DELIVERED,
                                         "stalled": (408, "connection lost or too slow")}
    assert switch.metrics().sum("msrp_cut_off_total") == 1


def test_tshark_reads_what_the_switch_sends(lab, switch):
    tap = lab.own(Tap(lab.node, "lo"))
    chat = Chat(lab, switch)
    alice, bob = chat.enter("alice", final_report=True).chat, chat.enter("bob").chat
    assert_read(alice, bob)
    alice.receive(answer=None)
    assert alice.send(b"hello", Success_Report="yes") == 200
    alice.receive()
    bob.receive(answer=415)
    alice.receive()
    assert alice.send(method="DANCE") == 501

    ours = "msrp && tcp.srcport == 2855"
    rows = dissect(tap.frames(), ours, "msrp.method", "msrp.status.code", "msrp.status",
                   "msrp.content.type", "msrp.cnt.flg", "_ws.malformed")
    final = "application/vnd.oma.poc.final-report+xml"
    assert {tuple(filter(None, row)) for row in rows} >= {
        ("200", "$"), ("501", "$"), ("SEND", "text/plain", "$"), ("SEND", final, "$"),
        ("REPORT", "000 415 refused", final, "$")}
    assert not any(row[-1] for row in rows)
