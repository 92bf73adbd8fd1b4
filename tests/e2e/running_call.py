"""A call that goes on while its cluster changes."""

import itertools

from lab.mcptt import McpttMember
from lab.network import SITE_HOST, SITE_HOST6, TIMERS_OFF
from lab.wire import Kind
from steps import assert_heard

SSRCS = itertools.count(0x4600)


def read_until(member, kind):
    """A node tells the floor's state anew whenever it has been silent, so there may be repeats."""
    while member.receive().kind != kind:
        pass


class RunningCall:
    """Alice talks, to Bob on IPv6 and to Carol, who speaks MCPTT."""

    def __init__(self, cluster, name, through, with_mcptt=True):
        lab = cluster.lab
        self.path = f"/v1/sessions/{name}"
        self.members = [lab.member("alice"), lab.member("bob", SITE_HOST6)]
        if with_mcptt:
            self.members.append(lab.own(McpttMember(lab.site, SITE_HOST, "carol", next(SSRCS))))
        self.talker, *self.listeners = self.members
        reply = through.relay.api.call("PUT", self.path, {
            "floors": {"main": {"timers_ms": TIMERS_OFF}},
            "members": {member.name: member.document() for member in self.members},
        })
        for member in self.members:
            member.take_addresses(reply["members"][member.name])
        self.ends = self.ends_according_to(through)
        self.starts_over()

    def ends_according_to(self, machine):
        return [machine.relay.api.call("GET", f"{self.path}/members/{member.name}")["relay"]
                for member in self.members]

    def starts_over(self):
        """The members' sockets take only what comes from the address and port that they know."""
        for member in self.members:
            read_until(member, Kind.IDLE)
        self.talker.request()
        read_until(self.talker, Kind.GRANTED)
        for listener in self.listeners:
            read_until(listener, Kind.TAKEN)
        self.goes_on()

    def goes_on(self):
        assert_heard(self.talker, *self.listeners)
