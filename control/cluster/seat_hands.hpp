#pragma once

#include "control/cluster/etcd_store.hpp"
#include "control/cluster/media_address.hpp"
#include "control/cluster/membership.hpp"
#include "control/cluster/steward.hpp"

namespace burst::control {

// Does on the link, in the node and in etcd what the steward has decided.
class SeatHands final : public Steward::Hands {
 public:
  struct Tally {
    std::uint64_t takeovers = 0;
    std::uint64_t replacements = 0;
  };

  // `configured` is the network as the configuration has it.
  SeatHands(const ClusterSettings& settings, Network configured, Node& node, MediaAddress& address,
            etcd::Client& client, const Membership& membership, EtcdStore& store);

  const Tally& tally() const noexcept { return tally_; }
  // Takes a seat out of the cluster, so that no standby is spent on it.
  etcd::Transaction retirement_of(const Seat& seat) const;

  std::string objection_to(const Seat& seat) const override;
  void probe(const Seat& seat, Verdict answered) override;
  void load(const Seat& seat, std::function<void(std::string)> done) override;
  void speak() override { address_.speak(); }
  void fall_silent() override { address_.fall_silent(); }
  void defend() override { address_.defend(); }
  void drop_sessions(Done done) override;
  void save_all_again() override;
  void tell(Steward::News news, const Seat& seat) override;

  void claim(const Seat& seat, Done done) override;
  void inherit(const Seat& seat, const SeatOffer& offer, Done done) override;
  void decline(const Seat& seat, const SeatOffer& offer, Done done) override;
  void verify(const Seat& seat, Verdict holds) override;
  void describe(const Seat& seat, Done done) override;
  void release(const Seat& seat, Done done) override;
  void offer(const Seat& seat, const SeatOffer& offer, Done done) override;
  void withdraw_offer(const Seat& seat, Done done) override;

 private:
  etcd::Condition holding(const Seat& seat) const;
  std::vector<etcd::Operation> taking(const Seat& seat) const;
  void ask(const etcd::Transaction& transaction, Done done);

  const Layout layout_;
  const std::string name_;
  const Network configured_;
  Node& node_;
  MediaAddress& address_;
  etcd::Client& client_;
  const Membership& membership_;
  EtcdStore& store_;
  etcd::Revision loaded_fence_ = 0;
  std::string last_failure_;
  Tally tally_;
};

}  // namespace burst::control
