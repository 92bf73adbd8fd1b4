#include "tests/fuzz/samples.hpp"

#include "burst/wire/mcptt.hpp"

namespace burst::test {
namespace {

Octets from_words(std::initializer_list<std::uint32_t> words) {
  Octets octets(4 * words.size());
  for (std::size_t n = 0; n < words.size(); ++n) store_be32(&octets[4 * n], words.begin()[n]);
  return octets;
}

}  // namespace

std::vector<Octets> floor_samples(std::uint32_t ssrc) {
  using namespace wire;
  const FloorMessage messages[] = {
      Request{},
      Release{2},
      Request{3, 0xe93c'7f00'8000'0000},
      QueueStatusRequest{},
      Ack{Acknowledged::connect},
      Release{},
      Granted{30, 4, 5},
      Taken{ssrc, "sip:a@example.com", "A", true, 4, true, "sip:b@example.com", 60},
      Deny{DenyReason::taken, "taken"},
      Idle{},
      Revoke{RevokeReason::too_long, 5, "too long"},
      QueueStatus{1, 2},
      Disconnect{},
      Connect{"sip:a@example.com", "A", "sip:s@example.com", "G", "sip:g@example.com"},
  };
  std::vector<Octets> samples;
  for (const FloorMessage& message : messages) {
    MessageBuffer buffer;
    const Bytes encoded = encode_mbcp({ssrc, message}, {}, buffer);
    samples.emplace_back(encoded.begin(), encoded.end());
  }
  return samples;
}

std::vector<Octets> mcptt_samples(std::uint32_t ssrc) {
  using namespace wire;
  const McpttPacket packets[] = {
      {ssrc, Request{}},
      {ssrc, Release{}, {.wants_ack = true}},
      {ssrc, Request{200}, {.user_id = "sip:a@example.com", .track_info = "\1\4unit1234"}},
      {ssrc, QueueStatusRequest{}},
      {ssrc, Ack{}, {.source = source_participant}},
      {ssrc, Request{255}, {.indicator = indicator::emergency}},
      {ssrc, Release{}},
      {ssrc, Granted{30}, {.granted_priority = 5, .granted_ssrc = ssrc}},
      {ssrc, Taken{ssrc, "sip:a@example.com"}, {.may_request = true, .sequence = 1}},
      {ssrc, Deny{DenyReason::queue_full, "full"}},
      {ssrc, Idle{}, {.wants_ack = true, .sequence = 2}},
      {ssrc, Revoke{RevokeReason::too_long}},
      {ssrc, QueueStatus{1, 2}},
      {ssrc, Connect{.session_identity = "sip:call@example.com"}, {.wants_ack = true}},
      {ssrc, Disconnect{}, {.wants_ack = true}},
      {ssrc, Ack{Acknowledged::connect}},
  };
  std::vector<Octets> samples;
  for (const McpttPacket& packet : packets) {
    MessageBuffer buffer;
    const Bytes encoded = encode_mcptt(packet, buffer);
    samples.emplace_back(encoded.begin(), encoded.end());
  }
  // A Request with a field whose length has two octets.
  samples.push_back(from_words({0x80cc'0004, ssrc, 0x4d43'5054, 0xc000'0101, 0x0002'0500}));
  return samples;
}

std::vector<Octets> media_samples(std::uint32_t ssrc) {
  return {
      from_words({0x8060'0001, 160, ssrc, 1, 2, 3, 4}),
      // With a CSRC and an extension.
      from_words({0x9160'0002, 320, ssrc, 9, 0xbede'0001, 0x10ff'0000, 1, 2}),
      // A sender report and its SDES.
      from_words({0x80c8'0006, ssrc, 1, 2, 3, 4, 5, 0x81ca'0002, ssrc, 0x0101'6100}),
      // A receiver report and a picture loss indication.
      from_words({0x81c9'0007, ssrc, 9, 0x2000'0005, 7, 80, 0, 0, 0x81ce'0002, ssrc, 9}),
      // A STUN binding indication.
      from_words({0x0011'0000, 0x2112'a442, 1, 2, 3}),
  };
}

}  // namespace burst::test
