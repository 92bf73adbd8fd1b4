#pragma once

#include <map>

#include "control/sessions/courier.hpp"
#include "control/sessions/network.hpp"

namespace burst::control {

// A next hop. It is kept fresh for as long as somebody holds it.
struct NextHop {
  IpAddress address;
  std::vector<relay::Neighbour> by_worker;  // Each is its worker's alone.

  relay::Reachability reachability = relay::Reachability::resolving;
  Mac mac;
  bool is_static = false;
  bool has_answered = false;
  unsigned unanswered = 0;
  Instant confirmed{};
  Instant due = never;
};

// Finds and refreshes the MACs of next hops, and tells every worker. Only addresses that members
// need are remembered, so strangers cannot fill the table.
class Resolver {
 public:
  Resolver(const Network& network, Courier& courier);

  std::shared_ptr<NextHop> next_hop_to(const IpAddress& peer);
  void on_sighting(const net::Sighting& sighting);
  // Gratuitous ARP and an unsolicited advertisement.
  void announce();
  // Asks each gateway whose MAC is not static. False if there is none.
  bool probe_gateways();
  // When one of them last answered.
  std::optional<Instant> gateway_heard_at() const;
  // After the network's have changed.
  void take_gateways();
  // Starts over with each next hop that has not answered, since the probes may not have left.
  void ask_again(const std::function<void()>& when_applied);

  // Those of the configuration at first.
  const std::map<IpAddress, Mac>& static_neighbours() const noexcept { return static_neighbours_; }
  // Without a MAC, the neighbour is asked for it again.
  void set_static(const IpAddress& address, std::optional<Mac> mac,
                  const std::function<void()>& when_applied);

  // Sends the probes that are due, and all that the calls above have left for the workers.
  void advance(Instant now);
  void flush();

 private:
  void flush(const std::function<void()>& when_applied);
  void visit(const std::shared_ptr<NextHop>& hop);
  void probe(const std::shared_ptr<NextHop>& hop, Duration next_in);
  void schedule(const std::shared_ptr<NextHop>& hop, Instant due);
  void publish(const std::shared_ptr<NextHop>& hop, relay::Reachability reachability, Mac mac);

  const Network& network_;
  Courier& courier_;
  Instant now_{};
  std::map<IpAddress, Mac> static_neighbours_ = network_.static_neighbours;
  std::map<IpAddress, std::weak_ptr<NextHop>> hops_;
  std::multimap<Instant, IpAddress> agenda_;
  std::vector<Parcel> unsent_;                      // By worker.
  std::vector<std::shared_ptr<NextHop>> gateways_;  // Resolved before the first member needs them.
  std::shared_ptr<NextHop> nowhere_;  // For an address that only NAT will make reachable.
};

}  // namespace burst::control
