"""A running burstua.

The relay's API and MSRP switch listen on the node's loopback, so agents run on the node too. Their
media takes the site's link, like any member's, through an interface of their own.
"""

import os
import signal
from pathlib import Path

from lab.network import SITE_INTERFACE, Lab
from lab.process import Process, Stream
from lab.relay import API_PORT, BUILD, Relay

BURSTUA = BUILD / "burstua"
API_URL = f"http://127.0.0.1:{API_PORT}"
AGENT_INTERFACE = "agents0"
AGENT_HOST = "192.0.2.20"
AGENT_HOST6 = "2001:db8::20"


def connect_agents(lab: Lab) -> None:
    """Gives the node AGENT_HOST and AGENT_HOST6, unless it has them."""
    if AGENT_INTERFACE in lab.node.ip("link show"):
        return
    with lab.node.entered():
        node = open("/proc/thread-self/ns/net")
    with node:
        lab.site.ip(f"link add {AGENT_INTERFACE} link {SITE_INTERFACE} "
                    f"netns /proc/{os.getpid()}/fd/{node.fileno()} type macvlan mode bridge")
    lab.node.ip(f"link set {AGENT_INTERFACE} addrgenmode none")
    lab.node.ip(f"address add {AGENT_HOST}/24 dev {AGENT_INTERFACE}")
    lab.node.ip(f"address add {AGENT_HOST6}/64 nodad dev {AGENT_INTERFACE}")
    lab.node.ip(f"link set {AGENT_INTERFACE} up")


class Agent(Process):
    """The lab owns it. It has been started, but may not have joined yet."""

    def __init__(self, lab: Lab, role: str, session: str, member: str, *arguments: str | Path,
                 host: str = AGENT_HOST, stdin: Stream = None, stdout: Stream = None) -> None:
        connect_agents(lab)
        super().__init__(lab.node, [BURSTUA, role, "--api", API_URL, "--session", session,
                                    "--member", member, "--address", host, *arguments],
                         stdin, stdout)
        self.session, self.member = session, member
        lab.own(self)

    def wait_until_joined(self) -> "Agent":
        self.wait_for_output(f"joined {self.session} as {self.member}")
        return self

    def is_member(self, relay: Relay) -> bool:
        return self.member in relay.api.call("GET", f"/v1/sessions/{self.session}")["members"]

    def stop(self) -> None:
        """Raises unless it ends cleanly."""
        self.signal(signal.SIGTERM)
        self.wait_for_success()
