#pragma once

#include "control/log.hpp"
#include "control/node.hpp"
#include "dataplane/net/port.hpp"

namespace burst::control {

// Tells of the link going down and up. Whenever it has come up or a bond has failed over, the
// relay announces its addresses, since switches and neighbours may know a way that is gone.
class LinkWatch {
 public:
  LinkWatch(net::Port& port, Node& node) : port_{port}, node_{node} {}

  bool is_up() const noexcept { return was_up_; }
  Instant changed_at() const noexcept { return changed_at_; }

  void look(Instant now) {
    using namespace std::chrono_literals;
    if (now < next_look_) return;
    next_look_ = now + 100ms;
    port_.listen_for(node_.network.ipv6.own.address);  // In a cluster, it comes with a seat.

    if (const bool is_up = port_.link_is_up(); is_up != was_up_) {
      was_up_ = is_up;
      changed_at_ = now;
      log(is_up ? Severity::info : Severity::warning, "the link is {}", is_up ? "up" : "down");
      node_.events.append({"link", is_up ? "up" : "down"});
      start_announcing(now);
    }
    if (const auto bond = port_.bond_state();
        bond && std::exchange(active_, bond->active) != bond->active) {
      start_announcing(now);
    }
    if (was_up_ && announcements_left_ > 0 && now >= next_announcement_) {
      node_.resolver.announce();
      next_announcement_ = now + (announcements_left_-- == announcements ? 100ms : 1s);
    }
  }

  void start_announcing(Instant now) {
    announcements_left_ = announcements;
    next_announcement_ = now;
  }

 private:
  static constexpr unsigned announcements = 3;

  net::Port& port_;
  Node& node_;
  bool was_up_ = true;
  decltype(net::BondState::active) active_{};
  unsigned announcements_left_ = announcements;
  Instant changed_at_{};
  Instant next_look_{};
  Instant next_announcement_{};
};

}  // namespace burst::control
