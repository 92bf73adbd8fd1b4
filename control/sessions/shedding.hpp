#pragma once

#include "control/events.hpp"
#include "control/sessions/courier.hpp"

namespace burst::control {

// The highest priority that congestion denies and revokes.
enum class ShedLevel : std::uint8_t { none, normal, high };

}  // namespace burst::control

template <>
inline constexpr auto burst::names<burst::control::ShedLevel> = name_list("none", "normal", "high");

namespace burst::control {

// Gives the workers the operator's word on congestion, and tells of what they find themselves.
class Shedding {
 public:
  Shedding(const relay::Channels& channels, Courier& courier, EventLog& events)
      : channels_{channels}, courier_{courier}, events_{events} {}

  ShedLevel ordered() const noexcept { return ordered_; }
  // Of the worker that is worst off.
  ShedLevel detected() const noexcept { return detected_; }

  void order(ShedLevel level, const std::function<void()>& when_applied) {
    if (std::exchange(ordered_, level) != level) tell(level, "operator");
    const auto waiting = std::make_shared<unsigned>(courier_.workers());
    for (unsigned worker = 0; worker < courier_.workers(); ++worker) {
      courier_.send(worker, relay::Lane::sessions,
                    {{relay::command::Shed{static_cast<floor::Priority>(level)}}, [=] {
                       if (--*waiting == 0) when_applied();
                     }});
    }
  }

  void look() {
    ShedLevel worst = ShedLevel::none;
    for (const auto& channel : channels_) {
      worst = std::max(worst, static_cast<ShedLevel>(channel->counters.congestion.value()));
    }
    if (std::exchange(detected_, worst) != worst) tell(worst, "transmit_drops");
  }

 private:
  void tell(ShedLevel level, std::string_view cause) {
    const std::string_view verb = level == ShedLevel::none ? "relieved" : "congested";
    events_.append({.subject = "node", .verb = verb, .cause = cause});
  }

  const relay::Channels& channels_;
  Courier& courier_;
  EventLog& events_;
  ShedLevel ordered_ = ShedLevel::none;
  ShedLevel detected_ = ShedLevel::none;
};

}  // namespace burst::control
