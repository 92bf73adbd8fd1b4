// For members who have only some of the session's codecs, or number them in their own way.
#pragma once

#include <array>

#include "dataplane/net/stencil.hpp"

namespace burst::relay {

struct PayloadTypes {
  static constexpr std::uint8_t none = 0xff;
  using Table = std::array<std::uint8_t, 128>;

  PayloadTypes() noexcept {
    own.fill(none);
    of_session.fill(none);
  }

  void pair(std::uint8_t session_type, std::uint8_t own_type) noexcept {
    own[session_type] = own_type;
    of_session[own_type] = session_type;
  }
  bool renumbers() const noexcept {
    for (unsigned type = 0; type < own.size(); ++type) {
      if (own[type] != none && own[type] != type) return true;
    }
    return false;
  }
  bool operator==(const PayloadTypes&) const = default;

  Table own;         // By the session's number.
  Table of_session;  // By the member's number.
};

// Writes into the packet's own mbuf, and keeps the sum right (RFC 1624).
inline void set_payload_type(net::Payload& rtp, std::uint8_t type) noexcept {
  const auto before = load<std::uint16_t>(rtp.bytes.data());
  const_cast<std::uint8_t&>(rtp.bytes[1]) = (rtp.bytes[1] & 0x80) | type;
  rtp.sum += (0xffffU - before) + load<std::uint16_t>(rtp.bytes.data());
}

}  // namespace burst::relay
