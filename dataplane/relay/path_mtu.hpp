#pragma once

#include <optional>

#include "burst/time.hpp"
#include "dataplane/net/host.hpp"

namespace burst::relay {

// The MTU that routers have reported for the way to one leg. It is forgotten after ten minutes, in
// case the path has grown (RFC 1191 §6.3, RFC 8201 §4). Every leg has one, so it takes four bytes.
class PathMtu {
 public:
  std::optional<std::uint16_t> at(Instant now) const noexcept {
    const bool holds = mtu_ != 0 && ((minute_of(now) - learned_in_) & minute_mask) <= lifetime;
    return holds ? std::optional{static_cast<std::uint16_t>(mtu_)} : std::nullopt;
  }

  // An error never raises the MTU.
  void lower_to(std::uint16_t mtu, Instant now) noexcept {
    if (mtu >= at(now).value_or(net::mtu_max)) return;
    mtu_ = mtu;
    learned_in_ = minute_of(now) & minute_mask;
  }

  // The minute in which it was learned comes on top of its lifetime.
  static constexpr std::chrono::minutes kept_at_most{11};

 private:
  static constexpr unsigned mtu_bits = 11, minute_bits = 21;  // Four years of minutes.
  static constexpr std::uint32_t minute_mask = (1U << minute_bits) - 1;
  static constexpr std::uint32_t lifetime = kept_at_most.count() - 1;
  static_assert(net::mtu_max < 1U << mtu_bits);

  static std::uint32_t minute_of(Instant now) noexcept {
    return static_cast<std::uint32_t>(now.time_since_epoch() / std::chrono::minutes{1});
  }

  std::uint32_t mtu_ : mtu_bits = 0;
  std::uint32_t learned_in_ : minute_bits = 0;
};

}  // namespace burst::relay
