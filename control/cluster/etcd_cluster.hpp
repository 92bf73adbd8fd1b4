#pragma once

#include <deque>

#include "control/cluster/refill.hpp"
#include "control/cluster/seat_hands.hpp"

namespace burst::control {

// A node's part in a cluster: its membership, its seat and the store behind its sessions.
class EtcdCluster final : public Cluster {
 public:
  // Requires: the node's network is `configured` without the addresses.
  EtcdCluster(const ClusterSettings& settings, const Network& configured, NodeLimits limits,
              Node& node, const relay::Channels& channels, const Store::Post& post);

  // After each Node::advance().
  void advance(Instant now, bool is_fit);
  // Falls silent, and frees the seat for a standby at once. A seat that has been drained empty is
  // retired. It blocks for a moment; the control loop must have stopped.
  void leave();

  const SeatHands::Tally& tally() const noexcept { return hands_.tally(); }

  const ClusterNode& self() const override { return self_; }
  const Nodes& nodes() const override { return membership_.roster().nodes; }
  const Seats& seats() const override { return seats_; }
  bool etcd_is_reachable() const override { return membership_.trouble().empty(); }
  bool etcd_takes_writes() const {
    return etcd_is_reachable() && membership_.write_trouble().empty();
  }
  bool etcd_is_being_refilled() const override;
  std::optional<std::string> why_not_ready() const override;
  bool is_sure_of_its_sessions() const override;
  void when_sure(std::function<void(const Refusal*)> then) override;
  void find_owner(const std::string& session, OwnerFound done) override;
  void hand_over(const std::string& successor, HandedOver done) override;

 private:
  using Clock = std::chrono::steady_clock;

  std::optional<std::string> why_no_changes() const;
  void list_seats();
  void update_self();
  void report_etcd();
  void notice_pause();
  void gate_writes();
  void release_those_who_wait();

  const Layout layout_;
  Node& node_;
  ClusterNode self_;
  Seats seats_;
  MediaAddress address_;
  etcd::Client client_;
  Membership membership_;
  EtcdStore store_;
  SeatHands hands_;
  Steward steward_;
  Refill refill_;
  Clock::time_point advanced_at_ = Clock::now();
  Instant unsure_until_{};
  std::deque<std::pair<Instant, std::function<void(const Refusal*)>>> awaiting_sureness_;
  std::string reported_trouble_ = membership_.trouble();
  std::string reported_hindrance_;
  bool has_reported_outage_ = false;
  bool has_reported_write_trouble_ = false;
  bool has_reported_refill_ = false;
  bool has_reported_namesake_ = false;
  Instant next_rival_report_{};
  Instant now_{};
};

}  // namespace burst::control
