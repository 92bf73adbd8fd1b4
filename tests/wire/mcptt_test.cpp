// The MCPTT codec against bytes that it did not produce.
#include <gtest/gtest.h>

#include "tests/wire/samples.hpp"

namespace burst::wire {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view dispatcher_track =
    "\x01\x0a"
    "dispatcher\0\0\0\0\0\x07"sv;

const std::map<std::string, McpttPacket> mcptt_meanings{
    {"m_req", {client_ssrc, Request{5}, {.indicator = indicator::normal}}},
    {"m_req_user",
     {client_ssrc, Request{255}, {.indicator = indicator::emergency, .user_id = alice_uri}}},
    {"m_req_track", {client_ssrc, Request{1}, {.track_info = dispatcher_track}}},
    {"m_granted",
     {server_ssrc, Granted{30}, {.granted_priority = 5, .indicator = indicator::normal}}},
    {"m_granted_ack",
     {server_ssrc,
      Granted{30},
      {.wants_ack = true, .granted_priority = 5, .granted_ssrc = client_ssrc}}},
    {"m_taken",
     {server_ssrc,
      Taken{client_ssrc, alice_uri},
      {.may_request = true, .sequence = 1, .indicator = indicator::normal}}},
    {"m_deny1", {server_ssrc, Deny{DenyReason::taken}}},
    {"m_deny7", {server_ssrc, Deny{DenyReason::queue_full}}},
    {"m_deny255", {server_ssrc, Deny{DenyReason::other}}},
    {"m_deny5_phrase", {server_ssrc, Deny{DenyReason::listen_only, "Receive only"}}},
    {"m_release", {client_ssrc, Release{}, {.indicator = indicator::normal}}},
    {"m_release_ack", {client_ssrc, Release{}, {.wants_ack = true}}},
    {"m_idle",
     {server_ssrc, Idle{}, {.sequence = 2, .indicator = indicator::normal | indicator::queuing}}},
    {"m_revoke2", {server_ssrc, Revoke{RevokeReason::too_long}}},
    {"m_revoke3", {server_ssrc, Revoke{RevokeReason::no_permission}}},
    {"m_revoke4", {server_ssrc, Revoke{RevokeReason::pre_empted}}},
    {"m_qreq", {client_ssrc, QueueStatusRequest{}}},
    {"m_qinfo", {server_ssrc, QueueStatus{5, 2}}},
    {"m_ack", {server_ssrc, Ack{Acknowledged{4}}, {.source = source_controlling_function}}},
};

Octets mcptt_with(unsigned subtype, std::string_view body_hex) {
  Octets octets = from_hex("80cc0000 11111111 4d435054" + std::string{body_hex});
  octets[0] |= subtype;
  store_be16(&octets[2], octets.size() / 4 - 1);
  return octets;
}

TEST(Mcptt, EveryVectorDecodesToItsMeaningAndIsWrittenAlike) {
  std::size_t rows = 0;
  for (const auto& [name, octets] : read_vectors()) {
    if (as_text(Bytes{octets}.subspan(8, 4)) != "MCPT") continue;
    SCOPED_TRACE(name);
    ++rows;
    const McpttPacket& meaning = mcptt_meanings.at(name);
    EXPECT_TRUE(decoded_mcptt(octets) == meaning);
    EXPECT_EQ(to_hex(encoded_mcptt(meaning)), to_hex(octets));
  }
  EXPECT_EQ(rows, mcptt_meanings.size());
}

TEST(Mcptt, RefusesWhatIsMalformed) {
  const std::tuple<const char*, unsigned, const char*> cases[] = {
      {"a Deny without a cause", 3, ""},
      {"a Revoke with half a cause", 6, "02 01 02 00"},
      {"a position without queue info", 9, "0d 02 8000"},
      {"an Ack of nothing", 10, "0a 02 0000"},
      {"a cause that is cut short", 3, "02 09 0001"},
  };
  for (const auto& [name, subtype, body] : cases) {
    EXPECT_TRUE(decoded_mcptt(mcptt_with(subtype, body)) == tl::unexpected{DecodeError::malformed})
        << name;
  }
}

TEST(Mcptt, LeavesOutAnOptionalFieldThatIsMalformed) {
  const McpttPacket emergency{client_ssrc, Request{}, {.indicator = indicator::emergency}};
  for (const char* body : {"0d021000 06036162", "0d021000 c0010000", "0003050000000000 0d021000",
                           "0d021000 0e021111"}) {
    EXPECT_TRUE(decoded_mcptt(mcptt_with(0, body)) == emergency) << body;
  }
  EXPECT_TRUE(decoded_mcptt(mcptt_with(0, "0d06 800000000000")) ==
              (McpttPacket{client_ssrc, Request{}}));
}

TEST(Mcptt, ReadsFieldsWithoutTheirSpareOctets) {
  EXPECT_TRUE(decoded_mcptt(mcptt_with(0, "00010500")) == (McpttPacket{client_ssrc, Request{5}}));
  EXPECT_EQ(decoded_mcptt(mcptt_with(1, "0e04 00001234 0000")).value().fields.granted_ssrc, 0x1234);
  EXPECT_TRUE(decoded_mcptt(mcptt_with(10, "0c011200")).value().message == FloorMessage{Ack{}});
}

TEST(Mcptt, ReadsTheFieldIdsOfRelease13) {
  EXPECT_TRUE(
      decoded_mcptt(mcptt_with(0, "66020700 6d026162 74021000")) ==
      (McpttPacket{client_ssrc, Request{7}, {.indicator = indicator::emergency, .user_id = "ab"}}));
}

TEST(Mcptt, CallControlIsWrittenAndRead) {
  const Connect connect{.inviter_uri = "sip:a",
                        .session_identity = "sip:1",
                        .group_uri = "sip:gr",
                        .session_type = SessionType::pre_arranged,
                        .audio_line = 1,
                        .floor_line = 2};
  const std::pair<McpttPacket, const char*> cases[] = {
      {{server_ssrc, connect, {.wants_ack = true}},
       "90cc0009 22222222 4d435043 0106037369703a31 03067369703a6772 00020102 05057369703a6100"},
      {{server_ssrc, Disconnect{"sip:1", SessionType::chat}, {.wants_ack = true}},
       "91cc0004 22222222 4d435043 0106047369703a31"},
      {{client_ssrc, Ack{Acknowledged::connect, AckReason::busy}},
       "82cc0003 11111111 4d435043 06020001"},
  };
  for (const auto& [packet, hex] : cases) {
    EXPECT_EQ(to_hex(encoded_mcptt(packet)), to_hex(from_hex(hex)));
    EXPECT_TRUE(decoded_mcptt(from_hex(hex)) == packet) << hex;
  }
  EXPECT_TRUE(decoded_mcptt(from_hex("82cc0003 11111111 4d435043 06020004")).value().message ==
              (FloorMessage{Ack{Acknowledged::connect, AckReason::refused}}));
  EXPECT_TRUE(decoded_mcptt(from_hex("82cc0002 11111111 4d435043")) ==
              tl::unexpected{DecodeError::malformed});
}

TEST(Mcptt, LeavesOtherSubtypesAndDialectsAlone) {
  const tl::unexpected not_ours{DecodeError::foreign};
  for (const unsigned subtype : {7, 11, 15, 16, 22, 24, 26, 31}) {
    EXPECT_TRUE(decoded_mcptt(mcptt_with(subtype, "")) == not_ours) << subtype;
  }
  EXPECT_TRUE(decoded_mcptt(encoded({client_ssrc, Request{}})) == not_ours);
  EXPECT_TRUE(decoded_mcptt(mcptt_with(10, "0c020f00")) == not_ours) << "it is no Ack of a Connect";
}

TEST(Mcptt, SkipsUnknownFieldsOfAnyLength) {
  const std::string unknown_fields[] = {
      "00000000",
      "63 00 0000",
      "63 03 616263 000000",
      "c0 0000 00",
      "c0 0001 61",
      "ff 0002 6162 000000",
      "c8 012d" + std::string(2 * 0x12d, '1'),
  };
  for (const std::string& unknown : unknown_fields) {
    const McpttPacket request{client_ssrc, Request{7}};
    EXPECT_TRUE(decoded_mcptt(mcptt_with(0, unknown + "00020700")) == request) << unknown;
    EXPECT_TRUE(decoded_mcptt(mcptt_with(0, "00020700" + unknown)) == request) << unknown;
  }
}

TEST(Mcptt, ReadsThatAMemberMayNotRequest) {
  EXPECT_EQ(decoded_mcptt(mcptt_with(2, "05020000")).value().fields.may_request, false);
  EXPECT_EQ(decoded_mcptt(mcptt_with(2, "")).value().fields.may_request, std::nullopt);
}

TEST(Mcptt, CutsTextThatIsTooLong) {
  const std::string text(300, 'x');
  const std::string_view whole = text, cut = whole.substr(0, 255);
  const McpttFields too_long{.user_id = whole, .track_info = whole};
  const McpttFields fitted{.user_id = cut, .track_info = cut};
  EXPECT_TRUE(decoded_mcptt(encoded_mcptt({1, Taken{9, whole}, too_long})) ==
              (McpttPacket{1, Taken{9, cut}, fitted}));
  EXPECT_TRUE(decoded_mcptt(encoded_mcptt({1, Deny{DenyReason::taken, whole}, too_long})) ==
              (McpttPacket{1, Deny{DenyReason::taken, whole.substr(0, 253)}, fitted}));
}

TEST(Mcptt, APositionBeyondOneOctetIsUndisclosed) {
  const std::pair<std::uint16_t, const char*> cases[] = {{position_not_queued, "0302fe00"},
                                                         {253, "0302fd00"},
                                                         {254, "0302ff00"},
                                                         {257, "0302ff00"},
                                                         {position_undisclosed, "0302ff00"}};
  for (const auto& [position, body] : cases) {
    EXPECT_EQ(encoded_mcptt({client_ssrc, QueueStatus{0, position}}), mcptt_with(9, body));
  }
}

}  // namespace
}  // namespace burst::wire
