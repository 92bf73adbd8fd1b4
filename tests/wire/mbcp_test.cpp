// The TBCP/MBCP codec against bytes that it did not produce.
#include <gtest/gtest.h>

#include "tests/wire/samples.hpp"

namespace burst::wire {
namespace {

const tl::unexpected malformed{DecodeError::malformed};
const tl::unexpected foreign{DecodeError::foreign};

FloorPacket from_client(const FloorMessage& message) { return {client_ssrc, message}; }
FloorPacket from_server(const FloorMessage& message) { return {server_ssrc, message}; }

void expect_both_ways(const FloorPacket& packet, const Octets& octets, const FieldIds& ids = {}) {
  EXPECT_EQ(to_hex(encoded(packet, ids)), to_hex(octets));
  EXPECT_TRUE(decoded(octets, ids) == packet) << to_hex(octets);
}

bool is_mcptt(const Octets& octets) { return as_text(Bytes{octets}.subspan(8, 4)) == "MCPT"; }

struct Meaning {
  const char* vector;
  FloorPacket packet;
};

const Meaning meanings[] = {
    {"req_bare", from_client(Request{})},
    {"req_prio1", from_client(Request{.priority = 1})},
    {"req_prio2", from_client(Request{.priority = 2})},
    {"req_prio3", from_client(Request{.priority = 3})},
    {"req_ts", from_client(Request{.ntp_timestamp = new_year_2024})},
    {"req_prio_ts", from_client(Request{2, new_year_2024})},
    {"granted", from_server(Granted{30})},
    {"granted_pcount", from_server(Granted{30, 3})},
    {"granted_inf", from_server(Granted{stop_talking_unlimited, 0})},
    {"taken_cname", from_server(Taken{client_ssrc, alice_uri})},
    {"taken_name", from_server(Taken{client_ssrc, alice_uri, "Alice"})},
    {"taken_pcount", from_server(Taken{client_ssrc, alice_uri, "Alice", false, 3})},
    {"taken_cname_aligned_pcount",
     from_server(Taken{client_ssrc, "sip:alice1@example.com", "", false, 3})},
    {"taken_ack", from_server(Taken{ssrc_unknown, alice_uri, "Alice", true})},
    {"deny1", from_server(Deny{DenyReason::taken})},
    {"deny2", from_server(Deny{DenyReason::internal_error})},
    {"deny3", from_server(Deny{DenyReason::only_participant})},
    {"deny4", from_server(Deny{DenyReason::retry_after})},
    {"deny5", from_server(Deny{DenyReason::listen_only})},
    {"deny6", from_server(Deny{DenyReason::no_resources})},
    {"deny255", from_server(Deny{DenyReason::other})},
    {"deny5_phrase", from_server(Deny{DenyReason::listen_only, "Listen only"})},
    {"release", from_client(Release{4660})},
    {"release_ignore", from_client(Release{})},
    {"idle", from_server(Idle{})},
    {"revoke1", from_server(Revoke{RevokeReason::only_participant})},
    {"revoke2", from_server(Revoke{RevokeReason::too_long, 5})},
    {"revoke3", from_server(Revoke{RevokeReason::no_permission})},
    {"revoke4", from_server(Revoke{RevokeReason::pre_empted})},
    {"ack_taken", from_client(Ack{Acknowledged::taken})},
    {"ack_connect0", from_client(Ack{Acknowledged::connect, AckReason::accepted})},
    {"ack_connect1", from_client(Ack{Acknowledged::connect, AckReason::busy})},
    {"ack_connect2", from_client(Ack{Acknowledged::connect, AckReason::refused})},
    {"ack_disconnect", from_client(Ack{Acknowledged::disconnect})},
    {"qreq", from_client(QueueStatusRequest{})},
    {"qresp", from_server(QueueStatus{1, 2})},
    {"qresp_unqueued", from_server(QueueStatus{0, position_not_queued})},
    {"qresp_unknown", from_server(QueueStatus{1, position_undisclosed})},
    {"disconnect", from_server(Disconnect{})},
    {"connect_min", from_server(Connect{.session_identity = "sip:s1@example.com",
                                        .session_type = SessionType::one_to_one})},
    {"connect_full", from_server(Connect{alice_uri, "Alice", "sip:s1@example.com", "Team",
                                         "sip:team@example.com", SessionType::pre_arranged, true})},
};

TEST(Vectors, EveryPoc1RowDecodesAndEncodes) {
  auto vectors = read_vectors();
  for (const auto& [name, packet] : meanings) {
    SCOPED_TRACE(name);
    expect_both_ways(packet, vectors.at(name));
    vectors.erase(name);
  }
  for (const auto& [name, octets] : vectors) {
    EXPECT_TRUE(is_mcptt(octets)) << name << " has no expected value";
  }
}

TEST(Vectors, McpttRowsAreForeign) {
  auto vectors = read_vectors();
  std::erase_if(vectors, [](const auto& row) { return !is_mcptt(row.second); });
  ASSERT_FALSE(vectors.empty());
  for (const auto& [name, octets] : vectors) EXPECT_TRUE(decoded(octets) == foreign) << name;
}

TEST(Vectors, EveryTruncatedDatagramIsRefused) {
  for (const auto& [name, octets] : read_vectors()) {
    for (auto end = octets.begin(); end != octets.end(); ++end) {
      const Octets cut(octets.begin(), end);
      EXPECT_TRUE(decoded(cut) == malformed) << name << " cut to " << cut.size();
    }
  }
}

// With a header that agrees, a cut between fields leaves a valid, shorter message.
TEST(Vectors, ATruncatedBodyIsMalformedOrSaysOnlyWhatItHolds) {
  const auto vectors = read_vectors();
  for (const Meaning& meaning : meanings) {
    const Octets& octets = vectors.at(meaning.vector);
    const auto subtype = static_cast<std::uint8_t>(octets[0] & 0x1f);
    for (auto end = octets.begin() + 4; end != octets.end(); ++end) {
      const Octets body(octets.begin() + 4, end);
      SCOPED_TRACE(std::string{meaning.vector} + " cut to " + to_hex(body));
      const auto packet = decode_mbcp({rtcp_app, subtype, body}, {});
      if (packet == malformed) continue;
      ASSERT_TRUE(packet.has_value());
      Octets filled = body;
      filled.resize((body.size() + 3) / 4 * 4);
      const Octets again = encoded(*packet);
      EXPECT_EQ(to_hex(Bytes{again}.subspan(4)), to_hex(filled));
    }
  }
}

const Taken private_taken{.talker_ssrc = 7,
                          .uri = "a",
                          .privacy = true,
                          .anonymous_identity = "xyz",
                          .media_lifetime_s = 86'400};

TEST(Poc2Fields, HaveTheirDefaultIds) {
  expect_both_ways(from_server(Granted{30, {}, 5}),
                   from_hex("81cc0004 22222222 506f4331 6502001e 68020005"));
  expect_both_ways(from_server(private_taken),
                   from_hex("82cc0008 22222222 506f4331 00000007 01016100"
                            "69020001 6a0378797a 780400015180 00"));
}

TEST(Poc2Fields, FollowOverriddenIds) {
  const FieldIds ids{0xa0, 0xa1, 0xa2, 0xa3};
  const Octets granted = from_hex("81cc0004 22222222 506f4331 6502001e a0020005");
  const Octets taken =
      from_hex("82cc0008 22222222 506f4331 00000007 01016100 a1020001 a20378797a a30400015180 00");
  expect_both_ways(from_server(Granted{30, {}, 5}), granted, ids);
  expect_both_ways(from_server(private_taken), taken, ids);
  EXPECT_TRUE(decoded(granted) == from_server(Granted{30}));
  EXPECT_TRUE(decoded(taken) == from_server(Taken{7, "a"}));
}

TEST(Poc2Fields, RevokePhraseFollowsTheBody) {
  expect_both_ways(from_server(Revoke{RevokeReason::too_long, 5, "Stop"}),
                   from_hex("86cc0005 22222222 506f4331 00020005 0453746f70 000000"));
}

TEST(Tbcp, LosesPoc2FieldsAndGetsTheNearestReason) {
  const Taken poc1_taken{7, "a", "A", true, 3};
  const std::pair<FloorMessage, FloorMessage> cases[] = {
      {Granted{30, 3, 5}, Granted{30, 3}},
      {private_taken, Taken{7, "a"}},
      {poc1_taken, poc1_taken},
      {Deny{DenyReason::listen_only, "Why"}, Deny{DenyReason::listen_only, "Why"}},
      {Deny{DenyReason::no_resources}, Deny{DenyReason::internal_error}},
      {Deny{DenyReason::other}, Deny{DenyReason::internal_error}},
      {Revoke{RevokeReason::too_long, 5, "Why"}, Revoke{RevokeReason::too_long, 5}},
      {Revoke{RevokeReason::occupied_too_long, 5}, Revoke{RevokeReason::too_long, 5}},
      {Revoke{RevokeReason::no_resources}, Revoke{RevokeReason::pre_empted}},
      {QueueStatus{1, 2}, QueueStatus{1, 2}},
  };
  for (const auto& [mbcp, tbcp] : cases) {
    EXPECT_TRUE(to_tbcp(mbcp) == tbcp) << to_hex(encoded(from_server(mbcp)));
  }
}

TEST(Decoder, SkipsWhatItDoesNotKnowAndRefusesWhatIsBroken) {
  const struct {
    const char* what;
    const char* hex;
    tl::expected<FloorPacket, DecodeError> result;
  } cases[] = {
      {"unknown field, then fill", "80cc0004 11111111 506f4331 c801ff00 66020002",
       from_client(Request{2})},
      {"fields in another order", "80cc0006 11111111 506f4331 6708e93c7f0080000000 66020002 0000",
       from_client(Request{2, new_year_2024})},
      {"a field in an Idle", "85cc0003 22222222 506f4331 c802ffff", from_server(Idle{})},
      {"RTCP padding", "a0cc0004 11111111 506f4331 66020002 66020304", from_client(Request{2})},
      {"a number to ignore", "84cc0003 11111111 506f4331 12348000", from_client(Release{})},
      {"spare bits in a Release", "84cc0003 11111111 506f4331 12347fff",
       from_client(Release{4660})},
      {"retry-after with reason 4", "86cc0003 22222222 506f4331 00040005",
       from_server(Revoke{RevokeReason::pre_empted})},
      {"unknown subtype", "8acc0002 11111111 506f4331", foreign},
      {"another application", "80cc0002 11111111 506f4332", foreign},
      {"receiver report", "80c90001 11111111", foreign},
      {"version 1", "40cc0002 11111111 506f4331", malformed},
      {"RTP", "80600002 11111111 506f4331", malformed},
      {"more padding than packet", "a0cc0003 11111111 506f4331 0000000d", malformed},
      {"no name", "80cc0001 11111111", malformed},
      {"priority of one octet", "80cc0003 11111111 506f4331 66010200", malformed},
      {"field past the end", "80cc0003 11111111 506f4331 c8030000", malformed},
      {"Granted without a time", "81cc0003 22222222 506f4331 64020003", malformed},
      {"Taken without a URI", "82cc0004 22222222 506f4331 11111111 02014100", malformed},
      {"phrase past the end", "83cc0003 22222222 506f4331 01034142", malformed},
      {"Release without a body", "84cc0002 11111111 506f4331", malformed},
      {"Connect lacking an item", "8fcc0004 22222222 506f4331 c0000100 01026162", malformed},
  };
  for (const auto& [what, hex, result] : cases) {
    EXPECT_TRUE(decoded(from_hex(hex)) == result) << what;
  }
}

TEST(Decoder, WalksACompoundPacketUpToItsBrokenTail) {
  const Octets datagram = from_hex(
      "80c90001 11111111"
      "84cc0003 11111111 506f4331 12340000"
      "9fcc0002 11111111 506f4331"
      "a0cc0003 11111111 506f4331 00000004"
      "80cc0002 1111");
  const tl::expected<FloorPacket, DecodeError> results[] = {foreign, from_client(Release{4660}),
                                                            foreign, from_client(Request{})};
  Bytes rest{datagram};
  for (const auto& result : results) {
    const auto packet = take_rtcp(rest);
    ASSERT_TRUE(packet);
    EXPECT_TRUE(decode_mbcp(*packet, {}) == result) << "before " << to_hex(rest);
  }
  EXPECT_FALSE(take_rtcp(rest));
}

TEST(Encoder, SendsRetryAfterOnlyWithReasonTooLong) {
  EXPECT_EQ(encoded(from_server(Revoke{RevokeReason::pre_empted, 5})), read_vectors()["revoke4"]);
}

TEST(Encoder, PutsAnEmptyNameInPlaceOfALongFill) {
  expect_both_ways(from_server(Taken{7, "abc"}),
                   from_hex("82cc0005 22222222 506f4331 00000007 0103616263 0200 00"));
  expect_both_ways(from_server(Taken{7, "abcd"}),
                   from_hex("82cc0005 22222222 506f4331 00000007 010461626364 0200"));
}

TEST(Decoder, TakesALongFillAfterTheUri) {
  EXPECT_TRUE(decoded(from_hex("82cc0005 22222222 506f4331 00000007 0103616263 000000")) ==
              from_server(Taken{7, "abc"}));
}

TEST(Encoder, FitsTheLongestMessagesAndCutsLongerText) {
  const auto messages = [](std::string_view text) {
    return std::array<FloorMessage, 4>{
        Connect{text, text, text, text, text}, Taken{1, text, text, true, 3, true, text, 9},
        Deny{DenyReason::other, text}, Revoke{RevokeReason::too_long, 5, text}};
  };
  const std::string longest(text_size_max, 'x');
  const std::string too_long = longest + "y";
  const std::size_t sizes[] = {sizeof(MessageBuffer), 804, 272, 272};
  for (std::size_t i = 0; i < std::size(sizes); ++i) {
    const Octets octets = encoded(from_server(messages(too_long)[i]));
    EXPECT_EQ(octets.size(), sizes[i]);
    expect_both_ways(from_server(messages(longest)[i]), octets);
  }
}

}  // namespace
}  // namespace burst::wire
