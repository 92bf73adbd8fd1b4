#include "tests/wire/samples.hpp"

#include <fstream>
#include <stdexcept>

namespace burst::wire {

Octets from_hex(std::string_view hex) {
  std::string digits{hex};
  std::erase(digits, ' ');
  Octets octets(digits.size() / 2);
  for (std::size_t i = 0; i < octets.size(); ++i) {
    octets[i] = static_cast<std::uint8_t>(std::stoul(digits.substr(2 * i, 2), nullptr, 16));
  }
  return octets;
}

std::string to_hex(Bytes bytes) {
  constexpr std::string_view digits = "0123456789abcdef";
  std::string hex;
  for (const std::uint8_t octet : bytes) hex += {digits[octet >> 4], digits[octet & 15]};
  return hex;
}

Octets encoded(const FloorPacket& packet, const FieldIds& ids) {
  MessageBuffer buffer;
  buffer.fill(0xee);  // Shows fill that the encoder did not write.
  const Bytes bytes = encode_mbcp(packet, ids, buffer);
  return {bytes.begin(), bytes.end()};
}

tl::expected<FloorPacket, DecodeError> decoded(Bytes datagram, const FieldIds& ids) {
  const auto packet = take_rtcp(datagram);
  if (!packet) return tl::unexpected{DecodeError::malformed};
  return decode_mbcp(*packet, ids);
}

Octets encoded_mcptt(const McpttPacket& packet) {
  MessageBuffer buffer;
  buffer.fill(0xee);
  const Bytes bytes = encode_mcptt(packet, buffer);
  return {bytes.begin(), bytes.end()};
}

tl::expected<McpttPacket, DecodeError> decoded_mcptt(Bytes datagram) {
  const auto packet = take_rtcp(datagram);
  if (!packet) return tl::unexpected{DecodeError::malformed};
  return decode_mcptt(*packet);
}

std::map<std::string, Octets> read_vectors() {
  std::ifstream file{BURST_VECTORS};
  std::string rest;
  if (!std::getline(file, rest)) throw std::runtime_error{"cannot read " BURST_VECTORS};
  std::map<std::string, Octets> vectors;
  for (std::string name, hex; file >> name >> hex && std::getline(file, rest);) {
    vectors[name] = from_hex(hex);
  }
  return vectors;
}

}  // namespace burst::wire
