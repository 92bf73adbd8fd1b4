// Messages as hex text, and the rows of vectors.tsv.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "burst/wire/mcptt.hpp"

namespace burst::wire {

inline constexpr std::uint32_t client_ssrc = 0x1111'1111;
inline constexpr std::uint32_t server_ssrc = 0x2222'2222;
inline constexpr std::string_view alice_uri = "sip:alice@example.com";
inline constexpr std::uint64_t new_year_2024 = 0xe93c'7f00'8000'0000;  // 00:00:00.5 UTC

using Octets = std::vector<std::uint8_t>;

// Spaces are ignored. The result has no spare capacity, so that ASan sees a read past its end.
Octets from_hex(std::string_view hex);
std::string to_hex(Bytes bytes);

Octets encoded(const FloorPacket& packet, const FieldIds& ids = {});
// The datagram's first packet. Bad RTCP framing counts as malformed.
tl::expected<FloorPacket, DecodeError> decoded(Bytes datagram, const FieldIds& ids = {});

Octets encoded_mcptt(const McpttPacket& packet);
tl::expected<McpttPacket, DecodeError> decoded_mcptt(Bytes datagram);

std::map<std::string, Octets> read_vectors();

}  // namespace burst::wire
