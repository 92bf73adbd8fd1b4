"""A SIP client: SIPp does its signalling, one transaction a run, and a Member its media."""

import email
import re
import uuid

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

REQUEST = """{method} {target} SIP/2.0
Via: SIP/2.0/UDP 127.0.0.1:5070;branch=z9hG4bK{branch}
Max-Forwards: 70
From: {caller}
To: {callee}
Call-ID: [call_id]
CSeq: {sequence} {method}
Contact: <sip:127.0.0.1:5070>
Content-Type: {content_type}
Content-Length: [len]

{body}"""


class Phone:
    def __init__(self, lab, user, group="gate", payload_type=97, encoding="AMR/8000"):
        self.lab = lab
        self.media = lab.member(user)
        self.payload_type, self.encoding = payload_type, encoding
        self.call_id = uuid.uuid4().hex
        self.caller = f'"A & B" <{self.media.uri}>;tag=1'
        self.target = f"sip:{group}@{SIP_SERVER}"
        self.callee = f"<{self.target}>"
        self.sequence = 0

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

    def bye(self, status=200):
        return self._begin("BYE", status, "", "application/sdp", "")

    def retransmit(self):
        """Plays the last transaction, and returns its final response."""
        trace = self.lab.write("sipp.trace", "")
        sipp = self.lab.own(Process(self.lab.node, [
            "sipp", SIP_SERVER, "-sf", self.lab.write("sipp.xml", self._scenario), "-m", "1",
            "-r", "1000", "-i", "127.0.0.1", "-p", "5070", "-cid_str", self.call_id, "-nostdin",
            "-default_behaviors", "abortunexp", "-trace_msg", "-message_file", trace]))
        assert sipp.wait() == 0, trace.read_text() + sipp.output()
        responses = re.findall(r"^SIP/2\.0 [2-6].*?\n(.*?)(?=^-{20}|\Z)", trace.read_text(),
                               re.MULTILINE | re.DOTALL)
        return email.message_from_string(responses[0])

    def _begin(self, method, status, body, content_type, in_ack):
        self.sequence += 1
        branch = uuid.uuid4().hex
        fields = {"target": self.target, "caller": self.caller, "sequence": self.sequence,
                  "content_type": content_type}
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
