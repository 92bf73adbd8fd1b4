#include "dataplane/relay/floor_driver.hpp"

#include "dataplane/relay/prefetch.hpp"

namespace burst::relay {
namespace {

// Timers fall due together, as all do after a restart. A turn's share of them must take far less
// time than a burst of packets, or packets queue up for as long as the timers last.
constexpr unsigned timers_per_turn = 4;

// A session is fetched three timers before its own, its floors two before, and their listeners one.
void prefetch_next_sessions(const TimerWheel& wheel) {
  const auto [first, second, third] = wheel.next_three();
  const auto floors_of = [](const TimerWheel::Timer* timer) {
    return timer ? static_cast<const Session*>(timer)->floors() : std::span<floor::Floor* const>{};
  };
  prefetch_whole(static_cast<const Session*>(third));
  for (const floor::Floor* floor : floors_of(second))
    prefetch_whole(static_cast<const Floor*>(floor));
  for (const floor::Floor* floor : floors_of(first)) {
    if (!floor->talker()) prefetch_listeners(static_cast<const Floor*>(floor)->audience);
  }
}

}  // namespace

bool FloorDriver::advance(Instant now) noexcept {
  const bool played = play(now);
  const bool expired = expire(now);
  return relieve_congestion(now) || expired || played;
}

bool FloorDriver::play(Instant now) noexcept {
  for (unsigned played = 0; played < rx_burst_max; ++played) {
    Floor* const floor = prelude_.play_next(now);
    if (!floor) return played > 0;
    if (floor->held > 0) continue;
    drive(floor->session(), now, [&](floor::Step step) { floor->played_out(step); });
  }
  return true;
}

bool FloorDriver::relieve_congestion(Instant now) noexcept {
  Counters& counters = channel_.counters;
  congestion_.observe(counters.tx_packets.value(), counters.drops[Drop::tx_full].value(), now);
  counters.congestion.set(static_cast<std::uint64_t>(congestion_.detected()));
  for (unsigned revoked = 0; revoked < expiries_per_turn; ++revoked) {
    Floor* const floor = congestion_.next_to_revoke();
    if (!floor) return revoked > 0;
    drive(floor->session(), now,
          [&](floor::Step step) { floor->revoke(floor::Cause::congestion, step); });
  }
  return true;
}

bool FloorDriver::expire(Instant now) noexcept {
  for (unsigned fired = 0; fired < timers_per_turn; ++fired) {
    auto* const session = static_cast<Session*>(wheel_.pop_due(now));
    if (!session) return fired > 0;
    prefetch_next_sessions(wheel_);
    drive(*session, now, [&](floor::Step step) { session->expire(step); });
  }
  return true;
}

void FloorDriver::send(floor::Floor& /*floor*/, floor::Participant& to,
                       const wire::FloorMessage& message) noexcept {
  auto& leg = static_cast<FloorLeg&>(to);
  if (!leg.profile.has_floor_line) return;
  backlog_.catch_up(leg);
  egress_.send(leg, message);
}

void FloorDriver::announce(floor::Floor& floor, const floor::Announcement& announcement) noexcept {
  backlog_.announce(static_cast<Floor&>(floor), announcement);
}

void FloorDriver::report(floor::Floor& floor, floor::Event event,
                         const floor::Participant* about) noexcept {
  auto& ours = static_cast<Floor&>(floor);
  if (event.kind == floor::EventKind::playout) prelude_.start_playout(ours, now_);
  if (event.kind == floor::EventKind::burst_ended) prelude_.discard(ours);
  if (event.kind == floor::EventKind::releasing) {
    ours.session().stopped() ? backlog_.cancel(ours.session()) : backlog_.cancel(ours);
  }

  channel_.counters.floor_events[event.kind].add();
  channel_.report(FloorReport{ours.tag, member_of(about), event, ours.session().stopped()});
}

}  // namespace burst::relay
