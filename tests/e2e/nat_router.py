"""A private network behind the site, which translates it with nftables.

    site                            home
    home0 ------------------------- wan0
    192.168.1.1                     192.168.1.20, seen as 192.0.2.10
"""

from lab.member import Member
from lab.namespace import Namespace
from lab.network import SITE_HOST

PRIVATE_HOST = "192.168.1.20"


class NatRouter:
    def __init__(self, lab):
        self.lab, self.home = lab, lab.own(Namespace())
        lab.site.connect("home0", self.home, "wan0")
        lab.site.ip("address add 192.168.1.1/24 dev home0")
        self.home.ip(f"address add {PRIVATE_HOST}/24 dev wan0")
        self.home.ip("route add default via 192.168.1.1")
        lab.site.run("sh", "-c", "echo 1 > /proc/sys/net/ipv4/ip_forward")
        self._first_port = 10_000
        self._translate()

    def _translate(self):
        ports = f"{self._first_port}-{self._first_port + 4999}"
        self.lab.site.run("nft", f"""flush ruleset; table ip nat {{ chain out {{
            type nat hook postrouting priority srcnat;
            ip saddr {PRIVATE_HOST} ip protocol udp \
            snat to {SITE_HOST}:{ports} fully-random; }}; }}""")

    def forget_mappings(self):
        """Every flow gets a port that it has not had."""
        self._first_port += 5000
        self._translate()
        self.lab.site.run("conntrack", "--flush")

    def member(self, name, ssrc):
        return self.lab.own(Member(self.home, PRIVATE_HOST, name, ssrc))
