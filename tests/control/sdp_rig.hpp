// A session that clients join by SDP.
#pragma once

#include <fmt/core.h>

#include "tests/support/fixture.hpp"

namespace burst::test {

class SdpTest : public RigTest {
 protected:
  explicit SdpTest(const std::string& msrps = "") : RigTest{with_msrp(dual_stack(), msrps)} {}

  static RigOptions with_msrp(RigOptions options, const std::string& msrps) {
    options.network.msrp_authority = "10.0.0.2:2855";
    options.network.msrps_authority = msrps;
    return options;
  }
  static std::string sdp(std::string_view media, std::string_view host = "10.0.1.1") {
    return fmt::format("v=0\no=- 1 1 IN IP4 10.0.1.1\ns=-\nc=IN IP4 {}\nt=0 0\n{}", host, media);
  }
  static std::string floor_with(std::string_view fmtp, std::string_view format = "TBCP") {
    return fmt::format("{0}m=application 4002 udp {1}\na=fmtp:{1} {2}\n", pcmu, format, fmtp);
  }
  // The rest of the nth line that begins so.
  static std::string after(const Answer& answer, const std::string& start, unsigned nth = 0) {
    const std::string& body = answer.response().body;
    std::size_t at = body.find('\n' + start);
    for (; nth > 0 && at != std::string::npos; --nth) at = body.find('\n' + start, at + 1);
    if (at == std::string::npos) return "absent";
    at += 1 + start.size();
    return body.substr(at, body.find('\r', at) - at);
  }
  static unsigned version_of(const Answer& answer) {
    const std::string origin = after(answer, "o=- ");
    return std::stoul(origin.substr(origin.find(' ')));
  }
  static std::string port_of(const std::string& address) {
    return address.substr(address.rfind(':') + 1);
  }

  void define(const std::string& document = "{}") {
    ASSERT_EQ(rig.call("PUT", group.path, document).status(), 201);
  }
  Answer call(const std::string& method, const std::string& rest, const std::string& body = "") {
    return rig.call(method, group.path + "/members/" + rest, body);
  }
  Answer offer(const std::string& who, const std::string& text, const std::string& query = "") {
    return call("POST", fmt::format("{0}/offer?uri=sip:{0}@x{1}", who, query), text);
  }
  Answer member(const std::string& who = "a") { return call("GET", who); }

  static inline const std::string pcmu = "m=audio 4000 RTP/AVP 0\n";
};

}  // namespace burst::test
