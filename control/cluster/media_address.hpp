// The node's presence on the media link, in a cluster, where an address passes from node to node.
#pragma once

#include <list>

#include "control/node.hpp"

namespace burst::control {

// What members know a relay by.
struct Addresses {
  Subnet ipv4;
  Subnet ipv6;
  std::string msrp_authority;
  std::string msrps_authority;

  static Addresses of(const Network& network) {
    return {network.ipv4, network.ipv6, network.msrp_authority, network.msrps_authority};
  }
  std::vector<IpAddress> list() const { return Network{ipv4, ipv6}.own_addresses(); }
};

// It starts silent, with the addresses of the node's network, which may be none. A node takes over
// by probe(), adopt(), Keeper::restore() and speak(), and gives up by fall_silent(),
// drop_sessions() and adopt({}). Callbacks run within Node::advance() or advance().
// Requires: the workers' Setup has `shares_address`, and the port was opened for multicast.
class MediaAddress {
 public:
  using Done = std::function<void()>;
  // With the MAC that has answered, if any has.
  using Probed = std::function<void(std::optional<Mac>)>;

  static constexpr unsigned probes_unanswered = 5;
  static constexpr std::chrono::milliseconds probe_interval{150};

  MediaAddress(Node& node, const relay::Channels& channels);
  MediaAddress(const MediaAddress&) = delete;

  // Asks whether another host has one of these addresses, without using any: RFC 5227 §2.1 and
  // RFC 4862 §5.4. Only these frames leave a silent node. Several probes may run at once.
  // No answer means nothing while the link is down.
  void probe(std::vector<IpAddress> addresses, Probed done);

  // The node's network changes at once. Requires: it is silent and has no sessions.
  void adopt(const Addresses& addresses);

  // Announces the addresses and resolves the neighbours; then every floor tells its state.
  void speak();
  // Done once no worker sends any more.
  void fall_silent(Done done = [] {});
  bool speaks() const noexcept { return speaks_; }
  // Wins the neighbours back from a rival. Calls in quick succession count as one.
  void defend();

  // Falls silent and forgets every session, with no word to members, store or event log. It first
  // waits for the store's writes under way. Changes get 503 until the next Keeper::restore().
  void drop_sessions(Done done);

  // After each Node::advance().
  void advance(Instant now);

  // Another host claims an address that the node has adopted. It may be silent, and if it is not
  // it speaks on.
  std::function<void(const net::Sighting&)> on_rival = [](const net::Sighting&) {};
  // A worker has stood still for relay::stall_limit, so the node may have been replaced, and it is
  // silent now. Only what is learned after this call can justify speak(). A node that was silent
  // is told too.
  std::function<void()> on_stall = [] {};

 private:
  struct Probe {
    std::vector<IpAddress> addresses;
    Probed done;
    unsigned sent = 0;
    Instant due{};
    std::optional<Mac> answer;
  };

  void notice_stalls();
  void hear_claims();
  void advance_probes();
  void watch_probed_addresses();
  void announce();
  void tell_floor_states();
  // `command` is called with each worker's number.
  void tell_workers(const std::function<relay::Command(unsigned)>& command, Done done);

  Node& node_;
  const relay::Channels& channels_;
  Instant now_{};
  bool speaks_ = false;
  std::vector<std::uint64_t> stalls_seen_;  // By worker.
  std::list<Probe> probes_;
  bool is_probe_unsent_ = false;
  std::shared_ptr<const std::vector<IpAddress>> watched_;
  std::size_t announcements_left_ = 0;
  Instant next_announcement_{};
  std::optional<std::string> untold_from_;  // The first session whose floors have yet to speak.
};

}  // namespace burst::control
