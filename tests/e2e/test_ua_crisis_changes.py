"""burstua crisis while the session, the relay or the entity itself changes under it."""

import signal
import socket
import time

import pytest

from lab import msrp
from lab.agent import AGENT_INTERFACE, Agent
from lab.member import parse_address
from lab.network import RELAY_HOST, SITE_HOST
from lab.waiting import PATIENCE_S, wait_until
from lab.wire import FloorMessage, Kind
from steps import Call, floor_settings, take_floor
from test_ua_crisis import ask_for_normal, hear, pair, raise_crisis, siren, start_entity
from ua_steps import drain, ends_of, payloads

VIDEO = {"camera": {"kind": "video"}}
CHAT = {"chat": {"kind": "message", "floor": None}}
ON_THE_FLOOR_ONLY = {"uri": "sip:alice", "floors": {"main": {"address": f"{SITE_HOST}:4002"}}}
ALL_PROTOCOLS, IPV4, IPV4_AND_UDP_HEADERS = 0x0003, 0x0800, 28
PLAYED = "the announcement has been played\n"


def kill(entity):
    entity.signal(signal.SIGKILL)
    entity.wait()


def assert_undisturbed(call):
    """Since the events were last read, the entity has not left and the crisis has not ended."""
    call.api("DELETE", "/crisis")
    events = call.events.until("crisis_ended")
    assert events[-1].data["cause"] == "operator"
    assert "control" not in [each.data["member"] for each in events if each.type == "member_joined"]


def own_address(call, kind, name):
    return parse_address(call.api("GET", "/members/control")[kind][name]["address"])


def assert_closed(lab, address):
    with lab.node.open_socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(address)


def test_a_restart_keeps_a_crisis_whose_requester_has_gone_and_all_that_it_added(lab, relay):
    call, _, _ = pair(lab, relay)
    first = start_entity(lab)
    raise_crisis(call, "alice")
    call.join("medic", {"crisis_only": True})
    call.api("DELETE", "/members/alice")
    kill(first)
    start_entity(lab).wait_for_output("handling the crisis that alice raised")
    assert set(call.api("GET", "")["members"]) == {"bob", "control", "medic"}
    assert_undisturbed(call)


def test_a_restart_gives_back_the_floor_that_the_dead_run_held(lab, relay):
    call, _, bob = pair(lab, relay)
    first = start_entity(lab, *siren(lab, 1000))
    raise_crisis(call)
    bob.expect(Kind.TAKEN)
    kill(first)
    start_entity(lab)
    bob.expect(Kind.IDLE)
    assert_undisturbed(call)


@pytest.mark.parametrize("is_authorised", [False, True])
def test_a_restart_takes_up_a_return_to_normal_where_it_stood(lab, relay, is_authorised):
    call, _, _ = pair(lab, relay)
    first = start_entity(lab)
    raise_crisis(call)
    kill(first)
    call.api("POST", "/crisis/normal", {"requested_by": "bob"})
    if is_authorised:
        call.api("POST", "/crisis/normal/authorise")
    start_entity(lab, "--policy", "refuse")
    last = call.events.until("crisis_ended" if is_authorised else "crisis_normal_refused")[-1]
    assert last.data["cause"] == ("normal" if is_authorised else "entity")


def test_a_run_that_is_replaced_exits_and_leaves_the_crisis_to_its_successor(lab, relay):
    call, _, _ = pair(lab, relay)
    first = start_entity(lab, "--replace")
    raise_crisis(call)
    second = start_entity(lab, "--replace", "--name", "Second")
    first.wait_for_success()
    assert "the crisis is over" not in first.output()
    assert second.running and call.api("GET", "/members/control")["name"] == "Second"
    assert_undisturbed(call)


def test_an_entity_that_fails_does_not_end_the_crisis(lab, relay):
    call, _, _ = pair(lab, relay)
    call.api("POST", "/crisis", {"requested_by": "alice"})
    lab.node.ip(f"route add unreachable {RELAY_HOST}/32")
    unable = Agent(lab, "crisis", "call", "control")
    assert unable.wait() == 1
    assert "cannot reach the relay" in unable.output()
    assert call.api("GET", "/crisis")["state"] == "active"


@pytest.mark.parametrize("streams, arguments", [
    (VIDEO, []), (CHAT, []), (CHAT, ["--message", "Leave"]), ({"audio": {}}, ["--stream", "pa"])])
def test_attends_whatever_media_the_session_has_and_can_be_restarted(lab, switch, streams,
                                                                     arguments):
    call = Call(lab, switch, streams=streams, members={"alice": ON_THE_FLOOR_ONLY})
    call.api("POST", "/crisis", {"requested_by": "alice"})
    first = start_entity(lab, *siren(lab, 10), *arguments)
    first.wait_for_output("the announcement is not played")
    kill(first)
    second = start_entity(lab, *arguments)
    second.wait_for_output("handling the crisis")
    assert ask_for_normal(call, "alice") == "authorised"


def test_announces_on_streams_that_are_added_during_the_crisis(lab, switch):
    call = Call(lab, switch, streams=VIDEO, members={"alice": ON_THE_FLOOR_ONLY})
    entity = start_entity(lab, *siren(lab, 10), "--message", "Leave by gate 4")
    raise_crisis(call)
    entity.wait_for_output("the message is not sent")
    call.api("PATCH", "", {"streams": {"audio": {"floor": "main"}, **CHAT}})
    for stream in "audio", "chat":
        entity.wait_for_output(f"waiting for somebody to listen on {stream}")
    bob = call.join("bob")
    assert len(hear(call, bob)) == 10
    entity.pause()  # Or the message could come before bob has made sure of his connection.
    chat = lab.join_messages(switch, "call", "bob")
    entity.signal(signal.SIGCONT)
    assert chat.receive_message() == b"Leave by gate 4"
    entity.wait_for_output("the message reached everybody")
    assert_undisturbed(call)


def test_starts_over_if_everybody_stops_listening(lab, relay):
    call, _, bob = pair(lab, relay)
    entity = start_entity(lab, *siren(lab, 100))
    raise_crisis(call)
    bob.audio.receive()
    call.api("PATCH", "", {"members": {"alice": {"hold": True}, "bob": {"hold": True}}})
    call.events.until("floor_idle")
    drain(bob.audio)
    assert "has been played" not in entity.output()
    call.api("PATCH", "/members/bob", {"hold": False})
    entity.wait_for_output(PLAYED)
    assert len(drain(bob.audio)) == 100


def announcement_in(lab, call, listener, packets):
    """The payloads of an undisturbed announcement, and the entity as it begins the next one."""
    entity = start_entity(lab, *siren(lab, packets))
    raise_crisis(call)
    whole = payloads(hear(call, listener))
    call.api("DELETE", "/crisis")
    entity.wait_for_output("the crisis is over")
    entity.stop()
    entity = start_entity(lab, *siren(lab, packets))
    raise_crisis(call)
    return whole, entity


@pytest.mark.parametrize("change, floors", [
    ({"streams": {"audio": {"floor": "second"}}}, {"second"}),
    ({"streams": {"audio": {"floor": "second"}}, "floors": {"main": None}}, {"second"}),
    ({"streams": {"audio": {"floor": None}}}, set()),
], ids=["rebound", "floor removed", "unbound"])
def test_goes_on_with_the_announcement_under_a_new_binding(lab, relay, change, floors):
    call, _, bob = pair(lab, relay, floors={"main": floor_settings(), "second": floor_settings()})
    whole, entity = announcement_in(lab, call, bob, 50)
    heard = [bob.audio.receive() for _ in range(10)]
    old_floor = own_address(call, "floors", "main")
    call.api("PATCH", "", change)
    entity.wait_for_output(PLAYED)
    assert_closed(lab, old_floor)
    assert payloads(heard + drain(bob.audio)) == whole and len(whole) == 50
    assert ends_of(call, "control") == ({"audio"}, floors)
    if "floors" not in change:
        assert call.story("floor_burst_ended")[-1] == ("floor_burst_ended", "control", "release")
    assert_undisturbed(call)


def test_sends_again_what_the_relay_refused_before_the_entity_knew_of_a_change(lab, relay):
    call, _, bob = pair(lab, relay, floor_settings({"t1": 200}))
    whole, entity = announcement_in(lab, call, bob, 50)
    heard = [bob.audio.receive() for _ in range(10)]
    entity.pause()
    call.events.until("floor_idle")  # The entity's machine discards this Idle, and talks on.
    call.api("PATCH", "", {"floors": {"main": {"timers_ms": {"t1": 0}}}})
    entity.signal(signal.SIGCONT)
    call.events.until("floor_media_refused")
    entity.wait_for_output(PLAYED)
    assert payloads(heard + drain(bob.audio)) == whole


def test_releases_a_floor_that_it_keeps_for_another_stream_and_talks_on_the_new_one(lab, switch):
    streams = {"audio": {"floor": "main"}, "chat": {"kind": "message", "floor": "main"}}
    call, alice, bob = pair(lab, switch, streams=streams,
                            floors={"main": floor_settings(), "second": floor_settings()})
    chat = lab.join_messages(switch, "call", "bob")
    entity = start_entity(lab, *siren(lab, 1000), "--message", "Leave")
    raise_crisis(call)
    chat.receive_message()
    bob.audio.receive()
    call.api("PATCH", "", {"streams": {"audio": {"floor": "second"}}})
    alice.expect(Kind.IDLE, after_any=Kind.TAKEN)
    wait_until(lambda: call.status("second")["talker"] == "control", "the entity's new turn")
    take_floor(alice)
    assert ends_of(call, "control") == ({"audio", "chat"}, {"main", "second"})
    assert "has been played" not in entity.output()


def test_moves_to_another_audio_stream_and_its_codec_when_its_own_is_removed(lab, relay):
    opus = {"floor": "loud", "codecs": [{"payload_type": 97, "encoding": "opus/48000/2"}]}
    call, _, bob = pair(lab, relay, streams={"audio": {"floor": "main"}, "wide": opus},
                        floors={"main": floor_settings(), "loud": floor_settings()})
    bob_wide = lab.join_floor(relay, "call", bob, "loud", "wide")
    entity = start_entity(lab, *siren(lab, 50))
    raise_crisis(call)
    bob.audio.receive()
    old_stream = own_address(call, "streams", "audio")
    call.api("PATCH", "", {"streams": {"audio": None}})
    entity.wait_for_output(PLAYED)
    assert_closed(lab, old_stream)
    assert [packet[1] & 0x7F for packet in drain(bob_wide.audio)] in ([97] * 50, [97] * 51)
    assert ends_of(call, "control") == ({"wide"}, {"loud"})
    assert_undisturbed(call)


def test_an_announcement_that_the_relay_refuses_is_not_called_played(lab, relay):
    call, _, bob = pair(lab, relay)
    take_floor(bob)
    entity = start_entity(lab, *siren(lab, 5))
    raise_crisis(call)
    call.api("PATCH", "/members/control", {"streams": {"audio": {"payload_types": {"8": 8}}}})
    call.api("PATCH", "", {"floors": {"main": {"timers_ms": {"t1": 300}}}})
    bob.release()
    entity.wait_for_output("could not be played: the relay passed none of it on")
    assert "has been played" not in entity.output() and bob.audio.is_empty()


def test_says_how_much_of_the_announcement_a_network_lost(lab, relay):
    call, _, bob = pair(lab, relay)
    entity = start_entity(lab, *siren(lab, 150))
    raise_crisis(call)
    heard = [bob.audio.receive()]
    lab.node.ip(f"route add blackhole {RELAY_HOST}/32")
    time.sleep(0.2)  # The length of the outage.
    lab.node.ip(f"route delete blackhole {RELAY_HOST}/32")
    entity.wait_for_output("has been played")
    heard += drain(bob.audio)
    assert f"but the relay passed on only {len(heard)} of 150 packets" in entity.output()


def test_says_how_much_of_the_announcement_a_rate_limit_dropped(lab, relay):
    call, _, bob = pair(lab, relay, streams={"audio": {"max_packets_per_s": 10}})
    entity = start_entity(lab, *siren(lab, 100))
    raise_crisis(call)
    entity.wait_for_output("has been played")
    assert f"passed on only {len(drain(bob.audio))} of 100 packets" in entity.output()


def test_a_restart_of_the_relay_costs_none_of_the_announcement(lab):
    config = {"state": {"path": str(lab.directory / "state.db")}}
    call, _, bob = pair(lab, lab.start_relay(config))
    entity = start_entity(lab, *siren(lab, 25))
    raise_crisis(call)
    bob.audio.receive()
    call.relay.signal(signal.SIGKILL)
    call.relay.wait()
    entity.wait_for_output("no answer from the relay")
    assert "has been played" not in entity.output()
    drain(bob.audio)
    call.relay = lab.start_relay(config)
    entity.wait_for_output(PLAYED)
    assert len(drain(bob.audio)) == 25
    assert call.api("GET", "/crisis")["state"] == "active"


def test_a_message_that_reached_nobody_is_sent_again(lab, switch):
    call, _, _ = pair(lab, switch, streams={"audio": {}, **CHAT})
    call.api("PATCH", "/members/bob", {"streams": {"chat": {"path": msrp.path_of("bob")}}})
    entity = start_entity(lab, "--message", "Leave by gate 4")
    raise_crisis(call)
    entity.wait_for_output("the message did not reach anybody")
    entity.pause()
    chat = lab.join_messages(switch, "call", "bob")
    entity.signal(signal.SIGCONT)
    assert chat.receive_message() == b"Leave by gate 4"
    entity.wait_for_output("the message reached everybody")


def test_sends_rtp_and_floor_messages_under_its_own_ssrc(lab, relay):
    call, _, _ = pair(lab, relay)
    entity = start_entity(lab, *siren(lab, 5))
    with lab.node.entered():
        sniffer = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(ALL_PROTOCOLS))
    with sniffer:
        sniffer.bind((AGENT_INTERFACE, ALL_PROTOCOLS))
        sniffer.settimeout(PATIENCE_S)
        raise_crisis(call)
        entity.wait_for_output(PLAYED)
        sent = []
        while len(sent) < 7:
            packet, (_, protocol, direction, *_) = sniffer.recvfrom(0xFFFF)
            if (protocol, direction, packet[9]) == (IPV4, socket.PACKET_OUTGOING, socket.SOL_UDP):
                sent.append(packet[IPV4_AND_UDP_HEADERS:])
    ssrc = call.api("GET", "/members/control")["ssrc"]
    request, *media, release = sent
    assert (FloorMessage.decode(request).kind, FloorMessage.decode(request).ssrc) \
        == (Kind.REQUEST, ssrc)
    assert {int.from_bytes(packet[8:12], "big") for packet in media} == {ssrc}
    assert release == FloorMessage.release(ssrc, int.from_bytes(media[-1][2:4], "big")).encode()


def test_answers_a_message_that_it_has_no_use_for(lab, switch):
    call, _, _ = pair(lab, switch, streams={"audio": {}, **CHAT})
    chat = lab.join_messages(switch, "call", "bob", final_report=True)
    start_entity(lab, "--message", "Leave")
    raise_crisis(call)
    chat.receive_message()
    assert chat.send(b"Which gate?") == 200
    assert [each["status"] for each in chat.receive().recipients()] == ["200"]
