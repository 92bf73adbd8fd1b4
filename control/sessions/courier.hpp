#pragma once

#include <deque>
#include <functional>

#include "dataplane/relay/channel.hpp"

namespace burst::control {

// A change for one worker, and what must outlive it.
struct Parcel {
  std::vector<relay::Command> commands;
  std::function<void()> when_applied;
  std::vector<std::shared_ptr<const void>> kept;

  // The worker may still be using this; it goes once the commands have been applied.
  template <class Owner>
  void keep_until_applied(Owner owner) {
    kept.push_back(std::make_shared<Owner>(std::move(owner)));
  }
};

// The control thread's end of the workers' channels.
class Courier {
 public:
  explicit Courier(const relay::Channels& channels)
      : channels_{channels}, lanes_(channels.size()) {}

  unsigned workers() const noexcept { return channels_.size(); }

  // A lane's parcels are applied in order. Those that its ring has no room for wait here.
  void send(unsigned worker, relay::Lane lane, Parcel parcel);
  std::size_t unanswered() const noexcept { return unanswered_; }
  bool awaits_answer() const noexcept { return unanswered_ > 0; }

  // Drops the parcels that stopped workers will never answer.
  void abandon() noexcept { lanes_.clear(); }

  // Passes on what the workers have reported. It does not wait.
  void collect();

  std::function<void(const relay::FloorReport&)> on_floor_report;
  std::function<void(const relay::AckReport&)> on_ack;
  std::function<void(const relay::Moved&)> on_moved;
  std::function<void(const relay::Emergency&)> on_emergency;
  std::function<void(const relay::SequenceMark&)> on_sequence_mark;
  std::function<void(const net::Sighting&)> on_sighting;
  std::function<void(std::uint64_t)> on_reports_lost;
  std::function<void()> on_send;

 private:
  struct Outbound {
    std::deque<Parcel> parcels;
    std::size_t on_ring = 0;
  };

  Outbound& outbound(unsigned worker, relay::Lane lane);
  void fill_ring(unsigned worker, relay::Lane lane);
  void finish_oldest(unsigned worker, relay::Lane lane);

  const relay::Channels& channels_;
  std::vector<std::array<Outbound, relay::lanes.size()>> lanes_;
  std::size_t unanswered_ = 0;
  std::uint64_t reports_lost_ = 0;
};

}  // namespace burst::control
