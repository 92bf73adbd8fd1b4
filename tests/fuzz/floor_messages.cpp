// Whatever decodes must survive encoding, in every dialect.
#include "burst/wire/client_dialect.hpp"
#include "tests/fuzz/samples.hpp"
#include "tests/fuzz/target.hpp"

namespace burst::test {
namespace {

void require_round_trip(const wire::FloorPacket& packet) {
  wire::MessageBuffer buffer;
  Bytes encoded = wire::encode_mbcp(packet, {}, buffer);
  const auto rtcp = wire::take_rtcp(encoded);
  require(rtcp && encoded.empty(), "a message is exactly one RTCP packet");
  require(wire::decode_mbcp(*rtcp, {}) == packet, "a message decodes to what was encoded");
}

void require_round_trip(const wire::McpttPacket& packet) {
  wire::MessageBuffer buffer;
  Bytes encoded = wire::encode_mcptt(packet, buffer);
  const auto rtcp = wire::take_rtcp(encoded);
  require(rtcp && encoded.empty(), "an MCPTT message is exactly one RTCP packet");
  require(wire::decode_mcptt(*rtcp) == packet, "an MCPTT message decodes to what was encoded");
}

}  // namespace

std::vector<Octets> fuzz_seeds() {
  std::vector<Octets> seeds = floor_samples(7);
  for (const Octets& sample : mcptt_samples(7)) seeds.push_back(sample);
  return seeds;
}

void fuzz(Bytes input) {
  wire::ClientDialect client{wire::Dialect::mcptt, 7};
  while (const auto rtcp = wire::take_rtcp(input)) {
    const auto mcptt = wire::decode_mcptt(*rtcp);
    if (mcptt) require_round_trip(*mcptt);
    require(!client.read(*rtcp).message || mcptt, "a client hears only its own dialect");

    const auto packet = wire::decode_mbcp(*rtcp, {});
    if (!packet) continue;
    require_round_trip(*packet);
    require_round_trip(wire::FloorPacket{packet->sender_ssrc, wire::to_tbcp(packet->message)});
  }
}

}  // namespace burst::test
