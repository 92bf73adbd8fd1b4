#include "tests/ua/audio_rig.hpp"
#include "tools/ua/audio/g711.hpp"
#include "tools/ua/audio/ogg_opus.hpp"
#include "tools/ua/recordings/containers.hpp"
#include "tools/ua/recordings/listing.hpp"

namespace burst::ua {
namespace {

class Exporting : public AudioRig {
 protected:
  void arrive(const Octets& packet, int at_ms = 0) {
    arrived.push_back(ReceivedPacket::parse(packet, std::chrono::milliseconds{at_ms}).value());
  }

  Export exported(Container container, const char* codec) const {
    return export_as(container, Recording{arrived, parse_codec(codec).format});
  }

  // As mu-law again.
  Octets wav_codes() const {
    const Octets wav = exported(Container::wav, "pcmu").bytes;
    Octets codes;
    for (std::size_t at = 44; at < wav.size(); at += 2) {
      codes.push_back(g711::to_mu_law(load<std::int16_t>(&wav[at])));
    }
    return codes;
  }

  std::vector<ReceivedPacket> arrived;
};

TEST_F(Exporting, MendsOrderAcrossBothWrapsAndKeepsTheGap) {
  for (const std::uint8_t n : {2, 0, 1, 5, 2, 3}) arrive(rtp_with(0, 65'534 + n, n - 3, {n}));
  EXPECT_EQ(wav_codes(), (Octets{0, 1, 2, 3, 0xff, 5}));
}

TEST_F(Exporting, FollowsASenderThatRestartsItsNumbers) {
  arrive(rtp_with(0, 20'000, 900, {1}));
  arrive(rtp_with(0, 7, 0, {2}));
  arrive(rtp_with(0, 8, 1, {3}));
  EXPECT_EQ(wav_codes(), (Octets{1, 2, 3}));
}

TEST_F(Exporting, TakesTheRealPauseForAnAbsurdJump) {
  arrive(rtp_with(0, 0, 0, {1}));
  arrive(rtp_with(0, 1, 2'000'000'000, {2}), 100);
  EXPECT_EQ(wav_codes().size(), 801);
}

TEST_F(Exporting, BoundsManyJumpsThatEachLookPlausible) {
  for (std::uint16_t n = 0; n < 100; ++n) arrive(rtp_with(0, n, n * 160'001, {1}));
  EXPECT_EQ(wav_codes().size(), 160'000 + 100);
}

TEST_F(Exporting, KeepsALongPauseThatWasReal) {
  arrive(rtp_with(0, 0, 0, {1}));
  arrive(rtp_with(0, 1, 40 * 8'000, {2}), 39'000);
  EXPECT_EQ(wav_codes().size(), 40 * 8'000 + 1);
}

TEST_F(Exporting, LeavesOutPaddingAndComfortNoise) {
  Octets padded = rtp_with(0, 1, 0, {1, 2, 0, 0, 3});
  padded[0] |= 0x20;
  arrive(rtp_with(13, 0, 0, {40}));
  arrive(padded);
  arrive(rtp_with(8, 2, 2, {0xaa}));
  EXPECT_EQ(wav_codes(), (Octets{1, 2, 0x80}));
  EXPECT_EQ(exported(Container::wav, "pcmu").packets_left_out, 1);
}

TEST_F(Exporting, FillsAnOpusGapWithLostFrames) {
  const Octets silk_20_ms{0x08, 1, 2};
  arrive(rtp_with(96, 0, 0, silk_20_ms));
  arrive(rtp_with(96, 1, 960, {}));
  arrive(rtp_with(96, 2, 2 * 960 + 120, silk_20_ms));
  write(as_text(exported(Container::ogg, "opus").bytes));
  const auto payloads = read_ogg_opus(path).value();
  std::vector<Octets> packets;
  for (const Payload& payload : payloads) packets.push_back(payload.bytes);
  EXPECT_EQ(packets, (std::vector<Octets>{silk_20_ms, {0x08}, {0xe0}, silk_20_ms}));
}

TEST_F(Exporting, FillsAnAmrGapAndDropsRedundantFrames) {
  arrive(rtp_with(97, 0, 0, {0xf0, 0x44, 1, 1, 1, 1, 0}));
  arrive(rtp_with(97, 1, 0, {0xf0, 0xc4, 0x44, 1, 1, 1, 1, 0, 2, 2, 2, 2, 0}));
  arrive(rtp_with(97, 3, 4 * 160, {0xf0, 0x44, 3, 3, 3, 3, 0}));
  EXPECT_EQ(exported(Container::amr, "amr;octet-align=1").bytes,
            (Octets{'#', '!', 'A', 'M', 'R', '\n', 0x44, 1,    1, 1, 1, 0, 0x44,
                    2,   2,   2,   2,   0,   0x7c, 0x7c, 0x44, 3, 3, 3, 3, 0}));
}

TEST_F(Exporting, RefusesToWriteWhatWouldNotPlay) {
  arrive(rtp_with(97, 0, 0, {1, 2, 3}));
  EXPECT_THAT(error_of([&] { exported(Container::amr, "amr"); }), testing::HasSubstr("no packet"));
  EXPECT_EQ(error_of([&] { exported(Container::ogg, "amr"); }),
            "AMR cannot be written as ogg; use --format amr");
  EXPECT_THAT(error_of([&] {
                export_as(Container::wav, {arrived, {}});
              }),
              testing::HasSubstr("codec is unknown"));
}

TEST(Listing, SurvivesWhatSendersCallThemselves) {
  const std::vector<Item> items{{.id = 1, .sender = {"sip:eve@example.com", "\x1b[2J\n\xff"}}};
  EXPECT_THAT(listing_as_table(items), testing::HasSubstr(" [2J \xff <sip:eve@example.com>"));
  EXPECT_THAT(listing_as_json(items), testing::HasSubstr("\\u001b[2J\\n\uFFFD"));
  EXPECT_EQ(listing_as_json({}), "[]\n");
}

}  // namespace
}  // namespace burst::ua
