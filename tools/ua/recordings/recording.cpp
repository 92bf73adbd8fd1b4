#include "tools/ua/recordings/recording.hpp"

#include <algorithm>
#include <array>

namespace burst::ua {
namespace {

constexpr std::uint8_t first_dynamic_type = 96;

std::vector<ReceivedPacket> mended(std::vector<ReceivedPacket> arrived) {
  // With the timestamp in the key, a sender that reuses sequence numbers loses nothing.
  std::map<std::pair<std::int64_t, std::uint32_t>, ReceivedPacket> sorted;
  SequenceUnwrapper order;
  for (ReceivedPacket& packet : arrived) {
    const std::pair key{order.place_of(packet.header), packet.header.timestamp};
    sorted.try_emplace(key, std::move(packet));
  }
  std::vector<ReceivedPacket> packets;
  packets.reserve(sorted.size());
  for (auto& [key, packet] : sorted) packets.push_back(std::move(packet));
  return packets;
}

std::uint8_t type_with_most_bytes(const std::vector<ReceivedPacket>& packets) {
  std::array<std::size_t, 128> bytes{};
  for (const auto& packet : packets) bytes[packet.payload_type()] += packet.payload().size();
  return static_cast<std::uint8_t>(std::ranges::max_element(bytes) - bytes.begin());
}

}  // namespace

Recording::Recording(std::vector<ReceivedPacket> in_order_of_arrival, const Format& declared)
    : packets_{mended(std::move(in_order_of_arrival))},
      voice_type_{type_with_most_bytes(packets_)} {
  const bool is_fixed = voice_type_ < first_dynamic_type && format().codec() != Codec::unknown;
  if (!is_fixed) read_as(declared);
}

}  // namespace burst::ua
