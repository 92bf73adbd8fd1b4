// Reading a member's legs from its worker.
#pragma once

#include "control/sessions/courier.hpp"
#include "control/sessions/records.hpp"

namespace burst::control {

// The worker writes into the vector's elements, so they must last until the parcel is applied.
inline void ask_for_legs(const MemberRecord& member, std::vector<relay::command::LegStatus>& into,
                         Parcel& parcel) {
  into.resize(member.legs.size());
  for (std::size_t n = 0; n < into.size(); ++n) {
    parcel.commands.emplace_back(relay::command::ReadLeg{member.legs[n].leg.get(), &into[n]});
  }
}

// Nothing if the member has never been heard.
inline std::optional<Duration> since_heard_on(const std::vector<relay::command::LegStatus>& legs) {
  std::optional<Duration> shortest;
  for (const auto& leg : legs) {
    if (leg.since_heard && (!shortest || leg.since_heard < shortest)) shortest = leg.since_heard;
  }
  return shortest;
}

}  // namespace burst::control
