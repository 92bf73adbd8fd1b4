#pragma once

#include <array>
#include <span>

#include "burst/floor/actions.hpp"
#include "burst/limits.hpp"

namespace burst::floor {

// 4.45. Under `serial` only one floor of a session is held at a time.
enum class Scheme : std::uint8_t { parallel, serial };

// The floors of one session, and what they decide together.
class Group {
 public:
  // Lists every open floor, in the order in which `serial` serves their queues.
  void arrange(Scheme scheme, std::span<Floor* const> floors, Step step) noexcept;

  // Release stage 1 (6.4.4.6.2).
  void stop(Cause cause, Step step) noexcept;
  bool stopped() const noexcept { return stopped_; }

  // 5.31. Congestion spares a session in crisis as it spares a pre-emptive talker.
  void set_crisis(bool in_crisis, Step step) noexcept;
  bool in_crisis() const noexcept { return in_crisis_; }

  // When to call expire(). Only Floor::admit_steady() leaves it as it is or moves it later; ask
  // again after any other input.
  Instant deadline() const noexcept;
  void expire(Step step) noexcept;

  // The floor whose talker stands in the way of a request for `wanted`.
  Floor* blocker_of(Floor& wanted) const noexcept;
  // Grants what has become free to those who wait for it.
  void serve_queues(Step step) noexcept;

  std::span<Floor* const> floors() const noexcept { return {floors_.data(), floor_count_}; }

 private:
  friend class Floor;

  Floor* next_to_serve() const noexcept;

  std::array<Floor*, session_floors_max> floors_{};
  Instant last_duplex_media_ = Instant::min();
  std::uint8_t floor_count_ = 0;
  Scheme scheme_ = Scheme::parallel;
  bool stopped_ = false;
  bool in_crisis_ = false;
};

}  // namespace burst::floor

namespace burst {
template <>
inline constexpr auto names<floor::Scheme> = name_list("parallel", "serial");
}  // namespace burst
