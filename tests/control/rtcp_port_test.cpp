// RTCP is by default on the port after RTP's, and the last port has none after it.
#include "tests/control/sdp_rig.hpp"

namespace burst::test {
namespace {

using LastRtpPort = SdpTest;

TEST_F(LastRtpPort, NeedsAPlaceForRtcpInADefinition) {
  define();
  const auto put = [&](std::string_view more) {
    const std::string end = fmt::format(R"({{"address": "10.0.1.1:65535"{}}})", more);
    return call("PUT", "a", R"({"uri": "sip:a@x", "streams": {"audio": )" + end + "}}");
  };
  const Answer refused = put("");
  EXPECT_EQ(refused.status(), 400);
  EXPECT_TRUE(refused["/detail"].starts_with("streams.audio.address: port 65535 has no next one"));
  EXPECT_EQ(put(R"(, "rtcp_port": 4001)").status(), 201);
  EXPECT_EQ(put(R"(, "rtcp_mux": true)").status(), 200);
}

TEST_F(LastRtpPort, NeedsAPlaceForRtcpInAnOffer) {
  define();
  const std::string audio = sdp("m=audio 65535 RTP/AVP 0\n");
  const Answer refused = offer("a", audio);
  EXPECT_EQ(refused.status(), 400);
  EXPECT_TRUE(refused["/detail"].ends_with("give a=rtcp or a=rtcp-mux"));
  EXPECT_EQ(offer("a", audio + "a=rtcp:4001\n").status(), 201);
  EXPECT_EQ(offer("a", audio + "a=rtcp-mux\n").status(), 200);
}

}  // namespace
}  // namespace burst::test
