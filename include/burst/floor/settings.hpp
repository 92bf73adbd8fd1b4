#pragma once

#include <chrono>
#include <cstdint>
#include <optional>

#include "burst/limits.hpp"
#include "burst/names.hpp"

namespace burst::floor {

using Period = std::chrono::duration<std::uint32_t, std::milli>;

// Zero switches a timer off, except that a grace of zero ends the burst at once.
struct Timers {
  Period end_of_media{4'000};      // T1
  Period stop_talking{30'000};     // T2
  Period grace{3'000};             // T3
  Period inactivity{30'000};       // T4
  Period repeat_idle{1'000};       // T7, the unit of its Fibonacci series
  Period repeat_revoke{1'000};     // T8
  Period retry_after{5'000};       // T9
  Period repeat_granted{1'000};    // T20
  Period repeat_until_ack{1'000};  // T15: Connect, Disconnect, and a Taken that asks for an Ack
  Period first_listener{10'000};   // How long an early start waits for one
  std::optional<Period> t18;
  std::optional<Period> t19;
  Period silence{800};  // After this long without speech, a member who talks by voice has released.

  Period floor_time() const noexcept { return t18.value_or(stop_talking); }
  Period first_message() const noexcept { return t19.value_or(end_of_media); }
  bool operator==(const Timers&) const = default;
};

inline constexpr unsigned idle_repeats_max = 10;
inline constexpr unsigned granted_repeats_max = 3;
inline constexpr unsigned taken_repeats_max = 3;

// 6.4.4.2.4: what T4 does besides raising an event.
enum class InactivityPolicy : std::uint8_t { stay, release_floor, release_session };

struct Settings {
  Timers timers;
  InactivityPolicy on_inactivity = InactivityPolicy::stay;
  std::uint16_t queue_limit = session_members_max;
  bool allow_alone = false;
  bool unconfirmed_start = false;
  std::uint16_t buffer_packets = 500;
  bool participant_count = false;
  bool revoke_phrase = false;
  std::uint16_t alert_margin_s = 0;    // Zero leaves the field out.
  std::uint32_t media_lifetime_s = 0;  // Zero leaves the field out.
  bool carries_rtp = true;
  bool carries_messages = false;
  bool operator==(const Settings&) const = default;
};

}  // namespace burst::floor

namespace burst {
template <>
inline constexpr auto names<floor::InactivityPolicy> = name_list("stay", "release_floor",
                                                                 "release_session");
}  // namespace burst
