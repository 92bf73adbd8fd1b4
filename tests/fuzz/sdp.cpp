// An input is SDP. It comes as a first offer, as a re-offer and as an answer.
#include "control/sdp/description.hpp"
#include "tests/fuzz/target.hpp"
#include "tests/support/rig.hpp"

namespace burst::test {
namespace {

RigOptions with_messages() {
  RigOptions options = dual_stack();
  options.network.msrp_authority = "10.0.0.2:2855";
  return options;
}

Answer post(Rig& rig, const std::string& rest, const std::string& body = "") {
  Answer answer = rig.call("POST", "/v1/sessions/s/members/" + rest, body);
  require(answer.status() != 500, "no input is an internal error");
  require(answer.status() < 400 || answer["/status"] == std::to_string(answer.status()),
          "a refusal is a problem document");
  return answer;
}

// Every route parses first, so only the words of a refusal are left to check.
bool parses(const std::string& text) {
  try {
    control::sdp::parse(text);
  } catch (const control::Refusal& refusal) {
    const Answer answer;
    answer.receiver()(control::problem(refusal));
    require(answer["/status"] == "400" || answer["/status"] == "413", "bad SDP gets a 400 or 413");
    return false;
  }
  return true;
}

void check_accepted(Rig& rig, const std::string& offer, const std::string& answer) {
  require(control::sdp::parse(answer).size() == control::sdp::parse(offer).size(),
          "an answer is SDP with a line for each of the offer's");
  require(rig.call("PATCH", "/v1/sessions/s/members/a", "{}").status() == 200,
          "what SDP has made is a valid member");
  require(post(rig, "a/offer", offer).status() == 200, "an offer can be repeated");
}

}  // namespace

std::vector<Octets> fuzz_seeds() {
  const std::string head =
      "v=0\r\no=- 1 1 IN IP4 10.0.1.1\r\ns=-\r\nc=IN IP4 10.0.1.1\r\nt=0 0\r\n";
  const std::string offers[] = {
      head + "m=audio 4000 RTP/AVP 97 0 101\na=rtpmap:97 AMR/8000/1\na=fmtp:97 octet-align=1\n" +
          "a=rtpmap:101 telephone-event/8000\na=rtcp:5001\na=ssrc:7 cname:a\na=label:1\n" +
          "m=message 9 TCP/MSRP *\na=path:msrp://h:9/s;tcp\na=accept-types:text/*\na=max-size:9\n" +
          "m=video 4004 RTP/AVPF 99\na=rtpmap:99 H264/90000\na=rtcp-mux\na=sendonly\n" +
          "m=application 4002 udp TBCP\na=floorid:0 mstrm:1\n" +
          "a=fmtp:TBCP queuing=1; tb_priority=2; tb_granted=1; multimedia=1; local_grant=1\n",
      head + "m=audio 4000 RTP/AVP 8\nc=IN IP6 2001:db8::7\nm=application 4002 udp MCPTT\n" +
          "a=fmtp:MCPTT mc_queueing;mc_priority=5;mc_granted;mc_implicit_request\n",
      head + "m=audio 4000 RTP/SAVP 0\na=mid:0\nm=audio 4000 RTP/AVP 0\nc=IN IP4 0.0.0.0\n",
  };
  std::vector<Octets> seeds;
  for (const std::string& offer : offers) seeds.emplace_back(offer.begin(), offer.end());
  return seeds;
}

void fuzz(Bytes input) {
  static Rig rig{with_messages()};
  const std::string text{as_text(input)};
  if (!parses(text)) return;
  rig.call("PUT", "/v1/sessions/s",
           R"({"streams": {"audio": {}, "chat": {"kind": "message"}, "video": {"kind": "video",
               "codecs": [{"payload_type": 96, "encoding": "H264/90000"}]}}})");
  const Answer answer = post(rig, "a/offer?uri=sip:a@x", text);
  if (answer.status() == 201) check_accepted(rig, text, answer.response().body);
  for (const std::string member : {"a", "b"}) {
    const Answer offer = post(rig, member + "/invite?uri=sip:b@x");
    if (offer.status() != 200) continue;
    require(!control::sdp::parse(offer.response().body).empty(), "the relay's offer is SDP");
    if (post(rig, member + "/answer", text).status() < 400) continue;
    rig.call("DELETE", "/v1/sessions/s/members/" + member + "/invite");
  }
  rig.close_quickly();
  rig.take_sent();
}

}  // namespace burst::test
