// Talk groups as their members behave: who sends what and when, and what the relay then owes.
#pragma once

#include <deque>
#include <random>

#include "bench/arrivals.hpp"
#include "bench/busy_hour/expected.hpp"
#include "control/node.hpp"

namespace burst::bench {

// A request for the API, which lets a group's visitor join or leave.
struct Visit {
  Instant time;
  std::string method;
  std::string target;
  std::string body;
  bool* is_under_way;  // To be cleared when it has been answered.
};

class Groups {
 public:
  struct Shape {
    unsigned count;
    bool take_turns;  // Otherwise each group's first talker never stops.
  };

  static constexpr unsigned members_usual = 11, members_of_largest = 5000;
  // Voice is sent this often, and each group does one step of its part.
  static constexpr std::chrono::milliseconds step_time{20};

  Groups(Shape shape, const IpAddress& relay) : shape_{shape}, relay_{relay} {}

  bool are_all_open() const noexcept { return groups_.size() == shape_.count; }
  // Makes the next group's session, in which the time is `now`.
  void open_next(control::Registry& registry, Instant now);
  // The steps of all groups from `from` until before `until`, which are multiples of a step.
  void play(Instant from, Instant until, Arrivals& arrivals, std::deque<Visit>& visits);

  // Requires: the relay has had all arrivals until `now`, and has answered every visit.
  std::string disagreements(const Counters& counted, Instant now) const;

 private:
  enum class Phase : std::uint8_t { idle, granted, talking };
  static constexpr std::uint16_t nobody = 0xffff;

  struct Group {
    std::uint32_t number;
    std::uint32_t first_member;
    std::uint16_t members;
    Duration offset;  // Of its step within each 20 ms.
    Phase phase = Phase::idle;
    Instant phase_ends;
    Instant idle_since;
    Instant contention_at = never;
    std::uint16_t talker = nobody;
    std::uint16_t talkers_relay_port = 0;  // Kept here, to save a cache miss for each packet.
    std::uint16_t waiting = nobody;
    std::uint16_t sequence = 0;
    bool has_visitor = false;
    bool is_visit_under_way = false;
    bool has_had_visit_while_idle = false;
  };
  struct RelayPorts {
    std::uint16_t audio;
    std::uint16_t floor;
  };

  void step(Group& group);
  void request(Group& group);
  void begin_burst(Group& group, std::uint16_t talker);
  void talk(Group& group);
  void contend(Group& group);
  void release(Group& group);
  void report(Group& group);
  void keep_alive(const Group& group);
  void visit(Group& group, std::deque<Visit>& visits);

  void send_floor_message(const Group& group, unsigned member, const wire::FloorMessage& message,
                          Timed timed = Timed::nothing);
  Sender sender(const Group& group, unsigned member, bool on_floor_port) const;
  // Every member but so many gets one frame.
  static void tell(const Group& group, unsigned except, Bounds& frames);
  static Bounds repeats_of_idle(const Group& group, Instant until);

  bool happens(double times_per_step) { return random_() < times_per_step * 0x1p32; }
  std::uint16_t any_member(const Group& group) { return random_() % group.members; }
  Group& any_group() { return groups_[random_() % groups_.size()]; }
  Duration between(Duration shortest, Duration longest);

  const Shape shape_;
  const IpAddress relay_;
  std::mt19937 random_{1};
  std::vector<Group> groups_;  // By offset, once all are open.
  std::vector<RelayPorts> ports_;
  Expected expected_;
  Instant now_{};
  Arrivals* arrivals_ = nullptr;
};

}  // namespace burst::bench
