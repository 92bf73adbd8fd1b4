"""Debian's Kamailio with the configuration in tools/kamailio."""

import hashlib
import json

from lab.network import SITE_HOST, TIMERS_OFF
from lab.process import Process
from lab.relay import ROOT

TOKEN = "a-token-for-kamailio"
SIP_HOST = "203.0.113.1"


def start_kamailio(lab, token=TOKEN, session=None, **defines):
    """In a PID namespace, so that its children end with it. SIPp's repeats wait for it to start."""
    session = json.dumps(session or {"floors": {"main": {"timers_ms": TIMERS_OFF}}})
    defines |= {"RELAY_TOKEN": f'"{token}"', "SESSION": f"'{session}'"}
    kamailio = lab.own(Process(lab.node, [
        "unshare", "--pid", "--kill-child", "kamailio", "-DD", "-E", "-Y", lab.directory,
        "-f", ROOT / "tools/kamailio/kamailio.cfg",
        *(word for name, value in defines.items() for word in ("-A", f"{name}={value}"))]))
    kamailio.wait_for_output("Listening on")
    return kamailio


def write_users(lab, **passwords):
    """Returns the value for USERS_DB. All users are in example.com."""
    users = lab.directory / "users"
    users.mkdir()
    rows = ["username(string) domain(string) ha1(string)"]
    for user, password in passwords.items():
        ha1 = hashlib.md5(f"{user}:example.com:{password}".encode()).hexdigest()
        rows.append(f"{user}:example.com:{ha1}")
    (users / "subscriber").write_text("\n".join(rows) + "\n")
    return f'"text://{users}"'


def lay_signalling_link(lab):
    """Lets the site reach SIP_HOST on the node, whose kernel has no address on the media link."""
    lab.node.connect("sip0", lab.site, "sip1")
    lab.node.ip(f"address add {SIP_HOST}/24 dev sip0")
    lab.site.ip("address add 203.0.113.2/24 dev sip1")
    lab.node.ip(f"route add {SITE_HOST} via 203.0.113.2")
