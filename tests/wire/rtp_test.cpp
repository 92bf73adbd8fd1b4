#include "burst/wire/rtp.hpp"

#include <gtest/gtest.h>

#include "tests/wire/samples.hpp"

namespace burst::wire {
namespace {

TEST(Rtp, ReadsSequenceTimestampAndSsrc) {
  const auto header = parse_rtp(from_hex("80e0fffe 01020304 a1a2a3a4 ffff"));
  ASSERT_TRUE(header);
  EXPECT_EQ(header->sequence, 0xfffe);
  EXPECT_EQ(header->timestamp, 0x0102'0304U);
  EXPECT_EQ(header->ssrc, 0xa1a2'a3a4U);
}

TEST(Rtp, AcceptsAHeaderOnlyIfAllOfItFits) {
  constexpr std::size_t refused = 0;
  const struct {
    const char* what;
    std::string hex;
    std::size_t size;
  } cases[] = {
      {"no payload", "80600001 00000000 11111111", 12},
      {"extension of length 0", "90600001 00000000 11111111 bede0000 ff", 16},
      {"2 CSRCs and an extension",
       "92600001 00000000 11111111 aaaaaaaa bbbbbbbb bede0001 10ff0000 ff", 28},
      {"15 CSRCs", "8f600001 00000000 11111111" + std::string(120, 'a'), 72},
      {"padding, which SRTP encrypts", "a0600001 00000000 11111111 ff", 12},
      {"15 CSRCs claimed in 12 octets", "8f600001 00000000 11111111", refused},
      {"the longest extension claimed", "90600001 00000000 11111111 bedeffff 00000000", refused},
      {"version 0", "00600001 00000000 11111111", refused},
      {"version 3", "c0600001 00000000 11111111", refused},
  };
  for (const auto& [what, hex, size] : cases) {
    const Octets packet = from_hex(hex);
    const auto header = parse_rtp(packet);
    EXPECT_EQ(header ? header->size : refused, size) << what;
    for (std::size_t cut = 0; cut < size; ++cut) {
      EXPECT_FALSE(parse_rtp(Octets(packet.data(), packet.data() + cut))) << what << ", " << cut;
    }
  }
}

TEST(Rtp, IsToldFromRtcpByItsSecondOctet) {
  for (const char* rtcp : {"80c0", "80c8", "80c9", "80cc", "80df"}) {
    EXPECT_TRUE(is_rtcp(from_hex(rtcp))) << rtcp;
  }
  for (const char* other : {"", "80", "8000", "8048", "80bf", "80e0"}) {
    EXPECT_FALSE(is_rtcp(from_hex(other))) << other;
  }
}

TEST(Rtp, SequenceNumbersCompareModulo65536) {
  EXPECT_TRUE(at_or_after(5, 5));
  EXPECT_TRUE(at_or_after(0, 65'535));
  EXPECT_TRUE(at_or_after(32'767, 0));
  EXPECT_FALSE(at_or_after(4, 5));
  EXPECT_FALSE(at_or_after(65'535, 0));
  EXPECT_FALSE(at_or_after(32'768, 0));
}

}  // namespace
}  // namespace burst::wire
