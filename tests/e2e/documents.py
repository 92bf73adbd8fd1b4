"""Request bodies for the tests of the OpenAPI document."""

from lab import msrp
from lab.network import SITE_HOST, TIMERS_OFF
from steps import NEVER_MS

# Between them these use every field.
DIALOG = {
    "id": 1, "version": 1, "digest": 1, "client_version": 1, "max_priority": 2, "holds": False,
    "lines": [
        {"media": "audio", "transport": "RTP/AVP", "format": "104", "name": "audio", "label": "1",
         "floor_id": "0", "priority": 1, "port": 16640, "sends_session_types": True,
         "codec": {"payload_type": 97, "decodes": "mode-set=7", "sends": "mode-set=7",
                   "max_ptime": 40, "ptime": 20}}]}
ALICE = {
    "uri": "sip:alice@example.com", "name": "Alice", "ssrc": 1, "protocol": "mbcp", "nat": "off",
    "hold": False, "privacy": True, "anonymous_identity": "Guard 1", "distinguished": False,
    "crisis_entity": False, "crisis_only": False, "emergency": False,
    "talks_by": "voice", "max_priority": 2, "public_address": SITE_HOST, "nick_name": "Al",
    "pre_established": {
        "session_identity": "sip:1@example.com", "inviter_uri": "sip:bob@example.com",
        "inviter_name": "Bob", "group_uri": "sip:gate@example.com", "group_name": "Gate",
        "session_type": "chat", "manual_answer_override": True},
    "sdp": DIALOG,
    "streams": {
        "audio": {"address": f"{SITE_HOST}:4000", "ssrc": 2, "rtcp_port": 4005, "rtcp_mux": True,
                  "payload_types": {"97": 104}, "hold": True, "dtmf_payload_type": 101,
                  "audio_level_id": 1, "key_frame_request": "pli"},
        "chat": {"path": msrp.path_of("alice"), "max_size": 1000, "accept_types": ["text/*"],
                 "final_report": True, "progress_report": True, "hold": True}},
    "floors": {"main": {
        "address": f"{SITE_HOST}:4002", "max_priority": 2, "queuing": True, "timestamps": True,
        "request": False, "request_priority": 2, "taken_ack": True, "local_grant": True,
        "preload": True, "mc_priority": 7, "ssrc": 3, "relay_ssrc": 4, "floor_control": True}},
}
GATE = {
    "ssrc": 7, "role": "controlling", "topology": "group", "scheme": "serial",
    "floor_order": ["main"], "member_timeout_s": 600,
    "streams": {
        "audio": {"kind": "audio", "floor": "main", "dscp": 40, "clock_rate": 8000,
                  "max_packets_per_s": 100, "crisis_only": False,
                  "codecs": [{"payload_type": 97, "encoding": "AMR/8000", "fmtp": "mode-set=7"}]},
        "chat": {"kind": "message", "floor": None, "accept_types": ["text/plain"],
                 "crisis_only": False}},
    "floors": {"main": {
        "timers_ms": TIMERS_OFF | dict.fromkeys(
            ("t3", "t8", "t9", "t15", "t18", "t19", "first_listener", "silence"), NEVER_MS),
        "on_inactivity": "stay", "queue_limit": 5, "allow_alone": True, "unconfirmed_start": False,
        "buffer_packets": 10, "participant_count": True, "revoke_phrase": True,
        "alert_margin_s": 5, "media_lifetime_s": 60, "crisis_only": False}},
    "members": {"alice": ALICE},
}
CRISIS = {"requested_by": "alice", "timeout_ms": NEVER_MS}
OFFER = f"""v=0
o=- 1 1 IN IP4 {SITE_HOST}
s=-
c=IN IP4 {SITE_HOST}
t=0 0
m=audio 5000 RTP/AVP 97
a=rtpmap:97 AMR/8000
a=label:voice
a=sendonly
m=message 5004 TCP/MSRP *
a=path:{msrp.path_of("carol")}
a=accept-types:text/plain
m=application 5002 udp TBCP
a=fmtp:TBCP tb_priority=2
a=floorid:0 mstrm:voice
"""
