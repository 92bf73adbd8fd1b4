// The stored form of ports in quarantine: a version, then the keys in network order. Beside each
// such value, a store keeps the time at which it may be deleted.
#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <vector>

namespace burst::control {

inline constexpr char vacated_ports_version = 1;

inline std::string encode_vacated_ports(const std::vector<std::uint64_t>& keys) {
  std::string value(1, vacated_ports_version);
  for (const std::uint64_t key : keys) {
    for (int shift = 56; shift >= 0; shift -= 8) value += static_cast<char>(key >> shift);
  }
  return value;
}

// Another version is passed over. Its keys would be of use for minutes only.
inline void decode_vacated_ports(std::string_view value, std::vector<std::uint64_t>& keys) {
  if (!value.starts_with(vacated_ports_version)) return;
  for (value.remove_prefix(1); value.size() >= 8; value.remove_prefix(8)) {
    std::uint64_t& key = keys.emplace_back();
    for (const unsigned char octet : value.substr(0, 8)) key = key << 8 | octet;
  }
}

inline std::int64_t unix_seconds() {
  return std::chrono::system_clock::now().time_since_epoch() / std::chrono::seconds{1};
}

}  // namespace burst::control
