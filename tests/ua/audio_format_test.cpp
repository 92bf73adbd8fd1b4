#include "tests/ua/audio_rig.hpp"
#include "tools/ua/audio/amr.hpp"
#include "tools/ua/audio/g711.hpp"

namespace burst::ua {
namespace {

TEST(AudioFormat, ReadsTheCodecOption) {
  EXPECT_EQ(parse_codec("PCMA").type, 8);
  EXPECT_EQ(parse_codec("opus").format.rtpmap(), "opus/48000/2");
  const auto [type, format] = parse_codec("amr-wb/104; mode-set=2; octet-align=1");
  EXPECT_EQ(type, 104);
  EXPECT_EQ(format.codec(), Codec::amr_wb);
  EXPECT_TRUE(format.has_flag("octet-align"));
  EXPECT_FALSE(parse_codec("amr;octet-align=0").format.has_flag("octet-align"));
  for (const char* bad : {"", "mp3", "opus/128", "opus/-1", "opus/9x"}) {
    EXPECT_THROW(parse_codec(bad), std::runtime_error) << bad;
  }
}

TEST(AudioFormat, KnowsACodecOnlyAtItsOwnRateAndChannels) {
  EXPECT_EQ(parse_rtpmap("amr/8000/1").codec(), Codec::amr);
  for (const char* other : {"AMR/8000/2", "PCMU/16000", "H264/90000"}) {
    EXPECT_EQ(parse_rtpmap(other).codec(), Codec::unknown) << other;
  }
  EXPECT_THROW(parse_rtpmap("H264"), std::runtime_error);
}

TEST(G711, MatchesTheTablesAndKeepsEveryCode) {
  EXPECT_EQ(g711::to_mu_law(0), 0xff);
  EXPECT_EQ(g711::to_mu_law(-32'768), 0x00);
  EXPECT_EQ(g711::from_mu_law(0x80), 32'124);
  EXPECT_EQ(g711::to_a_law(0), 0xd5);
  EXPECT_EQ(g711::to_a_law(-32'768), 0x2a);
  EXPECT_EQ(g711::from_a_law(0xaa), 32'256);
  constexpr int negative_zero = 0x7f;
  for (int code = 0; code < 256; ++code) {
    EXPECT_EQ(g711::to_a_law(g711::from_a_law(code)), code);
    EXPECT_EQ(g711::to_mu_law(g711::from_mu_law(code)), code == negative_zero ? 0xff : code);
  }
}

// A comfort noise frame of 39 bits, then one without data.
const std::vector<amr::Frame> amr_frames{{0x44, 0xff, 0x00, 0xff, 0x00, 0xaa}, {0x7c}};
const Octets amr_aligned{0xf0, 0xc4, 0x7c, 0xff, 0x00, 0xff, 0x00, 0xaa};
const Octets amr_efficient{0xfc, 0x5f, 0xff, 0x00, 0xff, 0x00, 0xaa};

TEST(Amr, UnpacksEitherModeWhicheverWasDeclared) {
  for (const char* fmtp : {"", "octet-align=1"}) {
    EXPECT_EQ(amr::unpack(amr_aligned, parse_rtpmap("AMR", fmtp)), amr_frames);
    EXPECT_EQ(amr::unpack(amr_efficient, parse_rtpmap("AMR", fmtp)), amr_frames);
  }
}

TEST(Amr, PacksBothModes) {
  EXPECT_EQ(amr::pack(amr_frames[0], parse_rtpmap("AMR")),
            (Octets{0xf4, 0x7f, 0xc0, 0x3f, 0xc0, 0x2a, 0x80}));
  EXPECT_EQ(amr::pack(amr_frames[0], parse_rtpmap("AMR", "octet-align=1")),
            (Octets{0xf0, 0x44, 0xff, 0x00, 0xff, 0x00, 0xaa}));
}

TEST(Amr, TellsTheModesApartAtTheRateWhereTheirSizesAgree) {
  amr::Frame frame(13, 0x5a);
  frame[0] = 0x04;
  for (const char* fmtp : {"", "octet-align=1"}) {
    const Octets payload = amr::pack(frame, parse_rtpmap("AMR", fmtp));
    EXPECT_EQ(payload.size(), 14);
    EXPECT_EQ(amr::unpack(payload, parse_rtpmap("AMR")), std::vector<amr::Frame>{frame});
  }
}

TEST(Amr, RefusesWhatItCannotRead) {
  const Format format = parse_rtpmap("AMR");
  for (std::size_t size = 0; size < amr_efficient.size(); ++size) {
    EXPECT_TRUE(amr::unpack(Bytes{amr_efficient}.first(size), format).empty()) << size;
  }
  EXPECT_TRUE(amr::unpack(Octets(40, 0xff), format).empty());
  EXPECT_TRUE(amr::unpack(amr_aligned, parse_rtpmap("AMR", "octet-align=1;crc=1")).empty());
}

}  // namespace
}  // namespace burst::ua
