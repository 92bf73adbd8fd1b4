#pragma once

#include <functional>
#include <map>

#include "tests/simulation/dice.hpp"

namespace burst::simulation {

// What is going to happen, in order of time and then of planning.
class Agenda {
 public:
  using Action = std::function<void()>;

  Instant now() const { return now_; }
  void after(Duration delay, Action action) { planned_.emplace(now_ + delay, std::move(action)); }

  void run_for(Duration time) {
    const Instant end = now_ + time;
    while (!planned_.empty() && planned_.begin()->first <= end) {
      const auto next = planned_.extract(planned_.begin());
      now_ = next.key();
      next.mapped()();
    }
    now_ = end;
  }

 private:
  Instant now_{};
  std::multimap<Instant, Action> planned_;
};

// Treats every datagram by itself, so unequal delays reorder them.
class Network {
 public:
  Network(Agenda& agenda, Dice& dice)
      : agenda_{agenda},
        dice_{dice},
        loss_percent_{dice.one_of({2U, 10U, 30U})},
        duplicate_percent_{dice.one_of({1U, 5U, 20U})},
        jitter_ms_{dice.one_of({20U, 150U, 400U})} {}

  void carry(const Agenda::Action& arrive) {
    if (healed_) return agenda_.after(std::chrono::milliseconds{5}, arrive);
    if (dice_.percent(loss_percent_)) return;
    do {
      agenda_.after(dice_.ms(1, dice_.one_in(50) ? straggler_ms : jitter_ms_), arrive);
    } while (dice_.percent(duplicate_percent_));
  }

  // As TCP does: late at times, but never lost, and not before the connection's `latest` arrival.
  void carry_in_order(Instant& latest, const Agenda::Action& arrive) {
    latest = std::max(latest, agenda_.now() + dice_.ms(1, healed_ ? 5 : 2 * jitter_ms_));
    agenda_.after(latest - agenda_.now(), arrive);
  }

  // What is under way still arrives when it was going to.
  void heal() { healed_ = true; }
  bool healed() const { return healed_; }

  // Longer than a burst, so a message can turn up in the middle of a later one.
  static constexpr unsigned straggler_ms = 3000;

 private:
  Agenda& agenda_;
  Dice& dice_;
  const unsigned loss_percent_;
  const unsigned duplicate_percent_;
  const unsigned jitter_ms_;
  bool healed_ = false;
};

}  // namespace burst::simulation
