// The rig verifies each copy's checksum.
#include <map>

#include "tests/support/fixture.hpp"

namespace burst::test {
namespace {

constexpr std::uint8_t marker = 0x80;

struct OwnPayloadTypes : RigTest {
  using Types = std::map<unsigned, unsigned>;

  OwnPayloadTypes() : RigTest{dual_stack()} {}

  void number(unsigned member, const std::string& pairs) {
    group.patch(member, R"({"streams": {"audio": {"payload_types": )" + pairs + "}}}");
  }

  // The second octet of what each member hears of member 0. The others must be unchanged.
  Types heard_for(std::uint8_t octet) {
    Datagram voice = group.voice(0, 1);
    voice.payload[1] = octet;
    group.send(voice);
    rig.wait(5ms);
    Types heard;
    for (SentFrame& frame : rig.take_sent()) {
      if (frame.kind != SentFrame::Kind::media) continue;
      heard[group.recipient_of(frame)] = std::exchange(frame.payload[1], octet);
      EXPECT_EQ(frame.payload, voice.payload);
    }
    return heard;
  }
};

TEST_F(OwnPayloadTypes, EachMemberHearsItsOwn) {
  group.on_ipv6 = {3, 4};
  group.open_with_talker(5);
  number(1, R"({"97": 104, "0": 0})");
  number(3, R"({"97": 96, "0": 0})");
  EXPECT_EQ(heard_for(97), (Types{{1, 104}, {2, 97}, {3, 96}, {4, 97}}));
  EXPECT_EQ(heard_for(0), (Types{{1, 0}, {2, 0}, {3, 0}, {4, 0}}));

  number(0, R"({"97": 120})");
  EXPECT_EQ(heard_for(marker | 120).at(1), marker | 104);
  EXPECT_EQ(heard_for(120), (Types{{1, 104}, {2, 97}, {3, 96}, {4, 97}}));
  number(1, "null");
  number(3, "null");
  EXPECT_EQ(heard_for(120), (Types{{1, 97}, {2, 97}, {3, 97}, {4, 97}}));
}

TEST_F(OwnPayloadTypes, ANumberThatWouldMeanAnotherCodecIsDropped) {
  group.open_with_talker(3);
  number(1, R"({"97": 96})");
  EXPECT_EQ(heard_for(96), (Types{{2, 96}}));
  EXPECT_EQ(rig.take_drops(), "lacks_codec=1");
  number(0, R"({"97": 98})");
  EXPECT_EQ(heard_for(97), Types{});
  EXPECT_EQ(rig.take_drops(), "unknown_payload_type=1");
}

TEST_F(OwnPayloadTypes, HoldAcrossTheSlicesOfALargeAudience) {
  constexpr unsigned members = 2 * fan_out_slice + 3;
  group.open_with_talker(members);
  Types expected;
  for (unsigned member = 1; member < members; ++member) expected[member] = 97;
  for (const unsigned member : {5U, fan_out_slice - 1, fan_out_slice, members - 1}) {
    number(member, R"({"97": 100})");
    expected[member] = 100;
  }
  EXPECT_EQ(heard_for(97), expected);
}

TEST_F(OwnPayloadTypes, ApplyToWhatWasBuffered) {
  group.open_with_talker(1, R"("floors": {"main": {"unconfirmed_start": true}},)");
  number(0, R"({"97": 120})");
  EXPECT_EQ(heard_for(120), Types{});
  group.join(1);
  rig.wait(5ms);
  EXPECT_EQ(rig.take_sent().back().payload.at(1), 97);
}

TEST_F(OwnPayloadTypes, AndCodecsAreCheckedAndKept) {
  group.open(1, R"("streams": {"audio": {"codecs": [
      {"payload_type": 96, "encoding": "opus/48000/2", "fmtp": "useinbandfec=1"}]}},)");
  const Answer again = rig.call("PUT", group.path, "{}");
  EXPECT_EQ(again["/streams/audio/codecs/0/encoding"], "opus/48000/2");
  EXPECT_EQ(again["/streams/audio/clock_rate"], "48000");

  for (const std::string codec :
       {R"(72, "encoding": "a/8000")", R"(0, "encoding": "PCMU")", R"(0, "encoding": "PCMU/0")",
        R"(0, "encoding": "A:B/8000")", R"(0, "encoding": "PCMU/8000/")"}) {
    const std::string patch =
        R"({"streams": {"audio": {"codecs": [{"payload_type": )" + codec + "}]}}}";
    EXPECT_EQ(rig.call("PATCH", group.path, patch).status(), 400) << codec;
  }
  for (const std::string pairs : {R"({"96": 72})", R"({"x": 0})", R"({"0": 9, "8": 9})"}) {
    const std::string patch = R"({"streams": {"audio": {"payload_types": )" + pairs + "}}}";
    EXPECT_EQ(rig.call("PATCH", group.member_path(0), patch).status(), 400) << pairs;
  }
}

}  // namespace
}  // namespace burst::test
