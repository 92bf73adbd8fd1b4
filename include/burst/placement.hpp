// Which shard a session lives in, which ports a shard owns, and which worker owns a shard.
#pragma once

#include <cstdint>
#include <optional>

#include "burst/limits.hpp"

namespace burst {

// Stored sessions keep their ports only while this stays as it is.
constexpr unsigned shard_of_ssrc(std::uint32_t session_ssrc) noexcept {
  constexpr std::uint32_t golden_ratio = 0x9e37'79b1;
  return session_ssrc * golden_ratio >> (32 - std::countr_zero(shard_count));
}

// Workers own runs of shards, so that each one's ports are a single range for a NIC to match.
constexpr unsigned worker_of_shard(unsigned shard, unsigned workers) noexcept {
  return shard * workers / shard_count;
}

// The UDP port range, cut into one block of even/odd pairs per shard.
class PortPlan {
 public:
  static constexpr unsigned ports_min = 2 * 16 * shard_count;

  // Requires: `first` is even, and the range holds ports_min.
  constexpr PortPlan(std::uint16_t first, std::uint16_t last) noexcept
      : first_{first}, block_size_{(last - first + 1U) / shard_count & ~1U} {}

  constexpr std::optional<unsigned> shard_of(std::uint16_t port) const noexcept {
    const unsigned shard = (port - first_) / block_size_;
    return shard < shard_count ? std::optional{shard} : std::nullopt;
  }
  constexpr unsigned pair_of(std::uint16_t port) const noexcept {
    return (port - first_) % block_size_ / 2;
  }
  constexpr unsigned pairs_per_shard() const noexcept { return block_size_ / 2; }
  constexpr unsigned pairs() const noexcept { return pairs_per_shard() * shard_count; }
  constexpr std::uint16_t even_port(unsigned shard, unsigned pair) const noexcept {
    return static_cast<std::uint16_t>(first_ + shard * block_size_ + 2 * pair);
  }

 private:
  unsigned first_;
  unsigned block_size_;
};

}  // namespace burst
