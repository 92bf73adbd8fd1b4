"""A SIP client: SIPp does its signalling, one transaction a run, and a Member its media."""

import email
import itertools
import re
import uuid

from lab.mcptt import McpttMember
from lab.network import SITE_HOST
from lab.process import Process

SIP_SERVER = "127.0.0.1:5060"

SCENARIO = """<?xml version="1.0"?>
<scenario name="one transaction">
  <send retrans="500"><![CDATA[
{request}]]></send>
  <recv response="100" optional="true"/>
  <recv response="{status}"/>
  {ack}
</scenario>
"""

CANCELLING = """<?xml version="1.0"?>
<scenario name="a call that is given up">
  <send retrans="500"><![CDATA[
{invite}]]></send>
  <recv response="100"/>
  <send><![CDATA[
{cancel}]]></send>
  <recv response="487"/>
  <recv response="200"/>
  <send><![CDATA[
{ack}]]></send>
</scenario>
"""

REQUEST = """{method} {target} SIP/2.0
Via: SIP/2.0/UDP {via};rport;branch=z9hG4bK{branch}
Max-Forwards: 70
From: {caller}
To: {callee}
Call-ID: [call_id]
CSeq: {sequence} {method}
Contact: <sip:127.0.0.1:5070>
Content-Type: {content_type}
Content-Length: [len]

{body}"""

MCPTT_BODY = """--a boundary
Content-Type: application/vnd.3gpp.mcptt-info+xml;charset=UTF-8
Content-Disposition: signal;handling=required

<?xml version="1.0" encoding="UTF-8"?>
<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
{params}
</mcptt-Params></mcpttinfo>
--a boundary
Content-Type: application/sdp
Content-Disposition: session

{sdp}
--a boundary--
"""


class Phone:
    def __init__(self, lab, user, group="gate", payload_type=97, encoding="AMR/8000",
                 media=None, server=SIP_SERVER):
        self.lab, self.server = lab, server
        self.media = media or lab.member(user)
        self.payload_type, self.encoding = payload_type, encoding
        self.call_id = uuid.uuid4().hex
        self.caller = f'"A & B" <{self.media.uri}>;tag=1'
        self.target = f"sip:{group}@{server}"
        self.callee = f"<{self.target}>"
        self.sequence = 0
        self.sip_host = self.via_host = "127.0.0.1"  # They differ behind NAT.

    def offer(self, *attributes):
        host, audio_port = self.media.audio.address
        return "\n".join([
            "v=0", f"o=- 1 {self.sequence} IN IP4 {host}", "s=-", f"c=IN IP4 {host}", "t=0 0",
            f"m=audio {audio_port} RTP/AVP {self.payload_type}",
            f"a=rtpmap:{self.payload_type} {self.encoding}", *attributes,
            f"m=application {self.media.floor.address[1]} udp TBCP", ""])

    def invite(self, body=None, status=200, content_type="application/sdp", in_ack=""):
        body = self.offer() if body is None else body
        response = self._begin("INVITE", status, body, content_type, in_ack)
        if status == 200:
            self.callee = response["To"]
            self.target = re.search("<(.*)>", response["Contact"])[1]
            answer = response.get_payload()
            host = re.search(r"c=IN IP4 (\S+)", answer)[1]
            self.media.audio.relay = host, int(re.search(r"m=audio (\d+)", answer)[1])
            self.media.floor.relay = host, int(re.search(r"m=application (\d+)", answer)[1])
        return response

    def invite_and_cancel(self):
        fields = {"target": self.target, "caller": self.caller, "sequence": 9, "branch": "given-up",
                  "content_type": "application/sdp", "via": f"{self.via_host}:5070"}
        self._scenario = CANCELLING.format(
            invite=REQUEST.format(method="INVITE", callee=self.callee, body=self.offer(), **fields),
            cancel=REQUEST.format(method="CANCEL", callee=self.callee, body="", **fields),
            ack=REQUEST.format(method="ACK", callee=self.callee + "[peer_tag_param]", body="",
                               **fields))
        self.retransmit()

    def bye(self, status=200):
        return self._begin("BYE", status, "", "application/sdp", "")

    def retransmit(self):
        """Plays the last transaction, and returns its final response."""
        trace = self.lab.write("sipp.trace", "")
        sipp = self.lab.own(Process(self.lab.node, [
            "sipp", self.server, "-sf", self.lab.write("sipp.xml", self._scenario), "-m", "1",
            "-r", "1000", "-i", self.sip_host, "-p", "5070", "-cid_str", self.call_id, "-nostdin",
            "-default_behaviors", "abortunexp", "-trace_msg", "-message_file", trace]))
        assert sipp.wait() == 0, trace.read_text() + sipp.output()
        responses = re.findall(r"^SIP/2\.0 [2-6].*?\n(.*?)(?=^-{20}|\Z)", trace.read_text(),
                               re.MULTILINE | re.DOTALL)
        return email.message_from_string(responses[0])

    def _begin(self, method, status, body, content_type, in_ack):
        self.sequence += 1
        branch = uuid.uuid4().hex
        fields = {"target": self.target, "caller": self.caller, "sequence": self.sequence,
                  "content_type": content_type, "via": f"{self.via_host}:5070"}
        request = REQUEST.format(method=method, branch=branch, callee=self.callee, body=body,
                                 **fields)
        # The ACK of a 200 is a transaction of its own (RFC 3261 17.1.1.3).
        ack = REQUEST.format(method="ACK", branch=branch + ("ack" if status == 200 else ""),
                             callee=self.callee.partition(";tag=")[0] + "[peer_tag_param]",
                             body=in_ack, **fields)
        self._scenario = SCENARIO.format(
            request=request, status=status,
            ack=f"<send><![CDATA[\n{ack}]]></send>" if method == "INVITE" else "")
        return self.retransmit()


class McpttPhone(Phone):
    """Calls the MCPTT service, and describes its media as openMCX does."""

    _ssrcs = itertools.count(0x4D00)

    def __init__(self, lab, user, group, fmtp="", **fields):
        media = lab.own(McpttMember(lab.site, SITE_HOST, user, next(self._ssrcs)))
        super().__init__(lab, user, "mcptt", media=media, **fields)
        self.fmtp = fmtp
        self.params = ("<session-type>prearranged</session-type>\n"
                       f'<mcptt-request-uri type="Normal"><mcpttURI>sip:{group}@example.com'
                       "</mcpttURI></mcptt-request-uri>")

    def offer(self, *attributes):
        fmtp = [f"a=fmtp:{self.payload_type} {self.fmtp}"] if self.fmtp else []
        sdp = super().offer(*fmtp, "a=ptime:20", "a=maxptime:20", *attributes)
        return sdp.replace("TBCP", "MCPTT\na=fmtp:MCPTT mc_floor_ssrc=1234;mc_priority=5")

    def invite(self, status=200):
        response = super().invite(MCPTT_BODY.format(params=self.params, sdp=self.offer()), status,
                                  'multipart/mixed; boundary="a boundary"')
        if status == 200:
            answer = response.get_payload()
            self.media.floor_ssrc = int(re.search(r"mc_floor_ssrc=(\d+)", answer)[1])
        return response
