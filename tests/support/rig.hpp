// A whole relay in one thread: the real port, workers and control state on a virtual clock.
// Nothing happens unless the caller makes it happen. Whatever must always hold is checked on the
// way, and a breach throws.
#pragma once

#include <utility>

#include "burst/counters.hpp"
#include "burst/time.hpp"
#include "control/sessions/network.hpp"
#include "dataplane/relay/channel.hpp"
#include "tests/support/answer.hpp"
#include "tests/support/ring_port.hpp"

namespace burst::control {
class MediaAddress;
struct Node;
}  // namespace burst::control

namespace burst::test {

inline IpAddress ip(std::string_view text) { return control::parse_ip(text).value(); }

struct RigOptions {
  unsigned workers = 2;
  unsigned mbufs = 8191;
  control::NodeLimits limits;
  control::Network network{.ipv4 = {{ip("10.0.0.1"), 16}, ip("10.0.0.254")}};
  bool virtual_link = true;  // So unfinished checksums are accepted.
  bool detects_congestion = true;
  bool is_standby = false;  // It starts silent, and has the network's addresses yet to adopt.
};

// The relay's two addresses end alike, so mac_of() gives its MAC for both.
inline RigOptions dual_stack(RigOptions options = {}) {
  options.network.ipv6 = {{ip("2001:db8::a00:1"), 64}, ip("fe80::fe")};
  return options;
}

inline RigOptions with_the_fewest_ports() {
  RigOptions options;
  options.network.ports = {2048, 2048 + PortPlan::ports_min - 1};
  return options;
}

class Rig {
 public:
  explicit Rig(const RigOptions& its_options = {});
  Rig(const Rig&) = delete;
  ~Rig();

  // Hands a request to the API. No worker turns, so it may stay unanswered.
  Answer submit(const control::Request& request);
  // The same, and then settles.
  Answer call(std::string method, std::string target, std::string body = {});

  // Puts a frame on an RX queue, where it waits for that worker's turn.
  void inject(Bytes frame, unsigned queue = 0, std::uint16_t stripped_vlan = 0);

  // Asks as the MSRP switch does for the member with this path, even one who has left, and settles.
  bool admits_message(const std::string& peer_path, bool leaves_unfinished);

  // One turn of one worker, which must not touch the heap. False if it had nothing to do.
  bool turn(unsigned worker);
  void turn_control();
  control::Node& node();
  const relay::Channels& channels() const;
  // Of a standby.
  control::MediaAddress& media_address();
  // What the daemon does when the link has come up.
  void announce();
  // Turns everybody until nothing is left to do at this instant.
  void settle();
  // Moves the clock, with and without settling on the way.
  void wait(Duration time);
  void skip(Duration time) { now_ += time; }

  // What has left the port, or been logged as "type session member floor cause", since last asked.
  std::vector<SentFrame> take_sent() { return std::exchange(sent_, {}); }
  std::vector<std::string> take_events();

  // Over all workers.
  std::uint64_t count(Counter Counters::*counter) const;
  std::uint64_t count(Outcome outcome) const;
  std::uint64_t count(Drop reason) const;
  // Such as "not_talker=2 tx_full=1": the drops since last asked.
  std::string take_drops();

  // Deletes every session. Then each frame must be accounted for, and each mbuf back in the pool.
  void close();
  // The same, but only every eighth call turns the timer wheels, which takes longer than the rest.
  void close_quickly();

  const IpAddress& address() const {
    return options.network.ipv4 ? options.network.ipv4.own.address : address6();
  }
  const IpAddress& address6() const { return options.network.ipv6.own.address; }

  const RigOptions options;
  RingPort link;
  // While this is set, probes are answered and do not show among the sent frames.
  bool neighbours_answer = true;
  bool link_is_up = true;
  std::optional<unsigned> stuck_worker;

 private:
  struct Relay;

  void remove_sessions();
  void observe(SentFrame frame);
  void audit() const;

  Instant now_{};
  std::unique_ptr<Relay> relay_;
  std::vector<SentFrame> sent_;
  unsigned quick_closings_ = 0;
  std::uint64_t injected_ = 0;
  std::uint64_t frames_seen_ = 0;
  std::uint64_t media_seen_ = 0;
  std::uint64_t next_event_ = 0;
  std::array<std::uint64_t, names<Drop>.size()> drops_taken_{};
};

}  // namespace burst::test
