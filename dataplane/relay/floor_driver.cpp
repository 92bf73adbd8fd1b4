#include "dataplane/relay/floor_driver.hpp"

namespace burst::relay {

bool FloorDriver::expire(Instant now) noexcept {
  for (unsigned fired = 0; fired < expiries_per_turn; ++fired) {
    auto* const session = static_cast<Session*>(wheel_.pop_due(now));
    if (!session) return fired > 0;
    drive(*session, now, [&](floor::Step step) { session->expire(step); });
  }
  return true;
}

void FloorDriver::send(floor::Floor& /*floor*/, floor::Participant& to,
                       const wire::FloorMessage& message) noexcept {
  auto& leg = static_cast<FloorLeg&>(to);
  backlog_.catch_up(leg);
  egress_.send(leg, message);
}

void FloorDriver::announce(floor::Floor& floor, const floor::Announcement& announcement) noexcept {
  backlog_.announce(static_cast<Floor&>(floor), announcement);
}

void FloorDriver::report(floor::Floor& floor, floor::Event event,
                         const floor::Participant* about) noexcept {
  const auto& ours = static_cast<Floor&>(floor);
  if (event.kind == floor::EventKind::releasing) {
    ours.session().stopped() ? backlog_.cancel(ours.session()) : backlog_.cancel(ours);
  }

  channel_.counters.floor_events[event.kind].add();
  if (channel_.reports.write_available() > reports_reserved) {
    channel_.reports.push(FloorReport{ours.tag, member_of(about), event, ours.session().stopped()});
  } else {
    channel_.counters.reports_lost.add();
  }
}

}  // namespace burst::relay
