// RTCP, built octet by octet.
#pragma once

#include "tests/support/fixture.hpp"

namespace burst::test {

inline Octets operator+(Octets first, const Octets& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

inline Octets words(std::initializer_list<std::uint32_t> values) {
  Octets all;
  for (const std::uint32_t value : values) {
    all.resize(all.size() + 4);
    store_be32(&all[all.size() - 4], value);
  }
  return all;
}

inline Octets packet(std::uint32_t type, std::uint32_t count, const Octets& body) {
  const auto length = static_cast<std::uint32_t>(body.size() / 4);
  return words({(0x80 + count) << 24 | type << 16 | length}) + body;
}

inline Octets text(std::string_view letters) { return {letters.begin(), letters.end()}; }

inline Octets sender_report(const Octets& extension = {}) {
  return packet(200, 0, words({1000, 1, 2, 3, 4, 5}) + extension);
}

inline Octets description(std::uint32_t ssrc, std::string_view name) {
  Octets chunk = words({ssrc}) + Octets{1, static_cast<std::uint8_t>(name.size())} + text(name);
  chunk.resize(chunk.size() / 4 * 4 + 4);
  return packet(202, 1, chunk);
}

inline Octets receiver_report(std::uint32_t ssrc, std::uint32_t lost_256ths,
                              std::uint32_t jitter = 0) {
  return packet(201, 1, words({ssrc, 1000, lost_256ths << 24 | 0xff'fffe, 0, jitter, 0, 0}));
}

// Only the first header and the SSRC are in the clear (RFC 3711 §3.4).
inline Octets encrypted_report() { return sender_report() + Octets(34, 0x5a); }

inline void report(TalkGroup& group, unsigned member, const Octets& compound) {
  Datagram datagram = group.voice(member, 0);
  ++datagram.from.port;
  ++datagram.to.port;
  datagram.payload = compound;
  group.send(datagram);
}

}  // namespace burst::test
