#include "burst/wire/audio_payload.hpp"

#include <gtest/gtest.h>

#include "tests/wire/samples.hpp"

namespace burst::wire {
namespace {

// G.711 Tables 5 and 6: these are a sine of 0 dBm0, which is 6.2 dB below the loudest signal.
TEST(AudioPayload, TheDigitalMilliwattHasItsLevel) {
  EXPECT_NEAR(level_of_pcmu(from_hex("1e0b0b1e9e8b8b9e")), -6.2, 0.1);
  EXPECT_NEAR(level_of_pcma(from_hex("34212134b4a1a1b4")), -6.2, 0.1);
  EXPECT_EQ(level_of_pcmu(from_hex("ff7fff7f")), quietest_level);
  EXPECT_LT(level_of_pcma(from_hex("d555d555")), -70);
  EXPECT_EQ(level_of_pcma({}), quietest_level);
}

TEST(AudioPayload, TheLevelIsFoundInEitherFormOfExtension) {
  const std::pair<const char*, std::optional<Level>> cases[] = {
      {"bede0001 309e0000", -30},          {"bede0002 11aaaa00 30140000", -20},
      {"10000002 0102aaaa 03011400", -20}, {"bede0001 10140000", std::nullopt},
      {"bede0001 f0003014", std::nullopt}, {"bede0001 00003f14", std::nullopt},
      {"abcd0001 30140000", std::nullopt},
  };
  for (const auto& [extension, level] : cases) {
    const Octets packet =
        from_hex(std::string{"91090001 00000000 00000001 00000002"} + extension + "aa");
    EXPECT_EQ(level_in_extension(packet, parse_rtp(packet).value(), 3), level) << extension;
  }
}

TEST(AudioPayload, AmrIsSpeechIfAnyOfItsFramesIs) {
  const std::tuple<const char*, bool, bool, bool> cases[] = {
      {"f03c00", false, true, true},    // 12.2 kbit/s
      {"f04400", false, true, false},   // SID
      {"f04400", true, true, true},     // Type 8 is speech in AMR-WB,
      {"f04c00", true, true, false},    // whose SID is 9.
      {"f07c", false, true, false},     // No data
      {"f0c43c00", false, true, true},  // SID, then speech
      {"f3c000", false, false, true},   // The same in the bandwidth-efficient form.
      {"f44000", false, false, false}, {"fc4f00", false, false, true},
      {"fc5f00", false, false, false}, {"f0", false, true, false},
  };
  for (const auto& [hex, is_wideband, is_aligned, has_speech] : cases) {
    EXPECT_EQ(amr_has_speech(from_hex(hex), is_wideband, is_aligned), has_speech) << hex;
  }
}

TEST(AudioPayload, PaddingIsNoPartOfIt) {
  for (const auto& [rest, size] : {std::pair{"aabb0002", 2}, {"aabb00ff", 0}, {"", 0}}) {
    const Octets packet = from_hex(std::string{"a0000001 00000000 00000001"} + rest);
    EXPECT_EQ(payload_of(packet, parse_rtp(packet).value()).size(), size) << rest;
  }
}

}  // namespace
}  // namespace burst::wire
