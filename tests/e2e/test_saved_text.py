"""The configuration, the token and JSON bodies, as editors and shells save them."""

import json
import subprocess

from lab.network import RELAY_HOST, RELAY_INTERFACE
from lab.relay import BUILD, BURSTD, Relay
from steps import assert_problem

CONFIG = f"""# Relais de Genève
[network]
interface = "{RELAY_INTERFACE}"
ipv4 = "{RELAY_HOST}/24"
driver = "af_packet"
"""
NAME = "Zoë “Z”\u00a0𠮷田"
BODY = json.dumps({"uri": "sip:zoe@example.com", "name": NAME, "protocol": "tbcp",
                   "streams": {"audio": {"address": "192.0.2.10:4000"}},
                   "floors": {"main": {"address": "192.0.2.10:4002"}}},
                  indent=1, ensure_ascii=False)
MEMBER = "/v1/sessions/call/members/zoe"


def saved_forms(text):
    for encoding in "utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be":
        yield text.encode(encoding)
        yield ("\ufeff" + text.replace("\n", "\r\n")).encode(encoding)
    yield text.replace("\n", "\r").encode()


def complaint(lab, content):
    """What --check says against a configuration, or None."""
    file = lab.directory / "saved.toml"
    file.write_bytes(content)
    done = subprocess.run([BURSTD, "--check", "--config", file], capture_output=True, text=True)
    assert done.returncode in (0, 1)
    return done.stderr if done.returncode else None


def test_a_configuration_reads_the_same_in_every_form(lab):
    for form in saved_forms(CONFIG):
        assert complaint(lab, form) is None
    for form in saved_forms(CONFIG + 'vlan = "zwölf"\n'):
        assert 'line 6: network.vlan: must be a whole number from 1 to 4094, not "zwölf"' in (
            complaint(lab, form))
    untidy = CONFIG.replace('"af_packet"', '\t" AF_Packet\u00a0"  ').replace("/24", "/24\u200b ")
    assert complaint(lab, untidy.encode()) is None


def test_what_cannot_be_read_in_a_configuration_is_named_with_its_line(lab):
    for content, *words in [
        (CONFIG.encode("cp1252"), "line 1", "0xE8", "save it as UTF-8"),
        (CONFIG.encode("utf-16")[:-1], "line 5", "UTF-16", "cut short"),
        (CONFIG.replace('"af_packet"', "“af_packet”").encode(), "line 5", "curly quote"),
        (CONFIG.replace('/24"', "/24”").encode(), "line 4", "curly quote"),
        (CONFIG.replace("ipv4 =", "ipv4\u00a0=").encode(), "line 4", "no-break space"),
        (CONFIG.replace("driver", "Driver").encode(), "line 5", 'did you mean "driver"'),
    ]:
        message = complaint(lab, content)
        assert all(word in message for word in words), message


def test_a_relay_and_a_tool_run_from_files_in_utf_16(lab):
    token, config = lab.directory / "token", lab.directory / "burstd.toml"
    token.write_bytes("secret\u00a0\r\n".encode("utf-16"))
    config.write_bytes(f'{CONFIG}[api]\ntoken_file = "{token}"\n'.encode("utf-16"))
    relay = lab.own(Relay(lab.node, "--config", config, token="secret"))
    relay.wait_until_ready()
    assert relay.api.request("PUT", "/v1/sessions/call", {}).status == 201
    assert "call" in lab.node.run(f"{BUILD}/burstctl", "sessions", "--token-file", str(token))


def test_a_token_file_holds_one_word_in_any_form(lab):
    token = lab.directory / "token"
    config = f'{CONFIG}[api]\ntoken_file = "{token}"\n'.encode()
    for form in saved_forms(" secret\n"):
        token.write_bytes(form)
        assert complaint(lab, config) is None
    for content, words in [(b"\n", "no token"), (b"\nsecret too", "line 2: the token must be one"),
                           ("“secret”".encode(), "curly quote"), (b"secret\xe9", "0xE9")]:
        token.write_bytes(content)
        message = complaint(lab, config)
        assert words in message and "secret" not in message


def test_a_body_reads_the_same_in_every_form(relay):
    relay.api.call("PUT", "/v1/sessions/call", {})
    clean = relay.api.request("PUT", MEMBER, BODY.encode()).json
    assert clean["name"] == NAME
    for form in [*saved_forms(BODY), BODY.replace('"tbcp"', '"\u00a0TBCP "').encode()]:
        assert relay.api.request("PUT", MEMBER, form).json == clean


def test_what_cannot_be_read_in_a_body_is_named_with_its_line(relay):
    relay.api.call("PUT", "/v1/sessions/call", {})
    for content, *words in [
        (BODY.encode("cp1252", "ignore"), "line 3", "0xEB", "save it as UTF-8"),
        (BODY.replace("tbcp", "\ud800").encode("utf-16", "surrogatepass"), "line 4", "damaged"),
        (BODY.replace('"tbcp"', "“tbcp”").encode(), "line 4", "curly quote"),
        (BODY.replace(' "protocol"', '\u00a0"protocol"').encode(), "line 4", "no-break space"),
    ]:
        assert_problem(relay.api.request("PUT", MEMBER, content), 400, *words)
    trailing_comma = BODY.replace(f'{NAME}",', f'{NAME}",,').encode()
    detail = relay.api.request("PUT", MEMBER, trailing_comma).json["detail"]
    assert "line 3" in detail and "the line has" not in detail
