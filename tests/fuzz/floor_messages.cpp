// Whatever decodes must survive encoding, in both dialects.
#include "burst/wire/mbcp.hpp"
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

}  // namespace

std::vector<Octets> fuzz_seeds() { return floor_samples(7); }

void fuzz(Bytes input) {
  while (const auto rtcp = wire::take_rtcp(input)) {
    const auto packet = wire::decode_mbcp(*rtcp, {});
    if (!packet) continue;
    require_round_trip(*packet);
    require_round_trip({packet->sender_ssrc, wire::to_tbcp(packet->message)});
  }
}

}  // namespace burst::test
