#pragma once

#include <variant>
#include <vector>

#include "dataplane/relay/leg_table.hpp"

namespace burst::control {

// Hands out one shard's ports. Legs share a port only if a worker can tell their packets apart.
class PortBook {
 public:
  // A change that may still be taken back. Until then both its old and its new keys are taken.
  struct Reservation {
    std::vector<std::uint64_t> claimed;
    std::vector<std::uint64_t> released;
  };

  PortBook(const PortPlan& ports, unsigned shard) : ports_{ports}, shard_{shard} {}
  PortBook(PortBook&&) = default;

  // Gives the route a local port, or keeps the one it has, and says which keys it owns there.
  // False if it would be confused with another leg.
  bool claim(relay::Route& route);
  void release(const relay::Route& route);
  // Gives it the keys that it had before a restart, if they are free.
  void reclaim(relay::Route& route, bool owns_ssrc, bool owns_source);

  // Ends a series of the calls above.
  void commit();
  void roll_back();
  Reservation reserve();

  void confirm(const Reservation& reservation);
  void cancel(const Reservation& reservation);

 private:
  bool claim_at(relay::Route& route, bool exclusively);
  void toggle(std::uint64_t key);
  void toggle_keys_of(const relay::Route& route);

  PortPlan ports_;
  unsigned shard_;
  unsigned next_pair_ = 0;
  unsigned committed_next_pair_ = 0;
  FlatTable<std::monostate> taken_;
  std::vector<FlatTable<std::monostate>::Slot> slots_;
  std::size_t keys_ = 0;
  std::vector<std::uint64_t> journal_;
  bool has_released_ = false;
};

}  // namespace burst::control
