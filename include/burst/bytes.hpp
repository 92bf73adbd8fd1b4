#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <string_view>

namespace burst {

using Bytes = std::span<const std::uint8_t>;
using MutableBytes = std::span<std::uint8_t>;

// Unaligned access in memory order.
template <class T>
T load(const std::uint8_t* from) noexcept {
  T value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

template <class T>
void store(std::uint8_t* to, const T& value) noexcept {
  std::memcpy(to, &value, sizeof value);
}

inline std::uint16_t load_be16(const std::uint8_t* from) noexcept {
  return __builtin_bswap16(load<std::uint16_t>(from));
}
inline std::uint32_t load_be32(const std::uint8_t* from) noexcept {
  return __builtin_bswap32(load<std::uint32_t>(from));
}

inline void store_be16(std::uint8_t* to, std::uint16_t value) noexcept {
  store(to, __builtin_bswap16(value));
}
inline void store_be32(std::uint8_t* to, std::uint32_t value) noexcept {
  store(to, __builtin_bswap32(value));
}

inline std::string_view as_text(Bytes bytes) noexcept {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}
inline Bytes as_bytes(std::string_view text) noexcept {
  return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

}  // namespace burst
