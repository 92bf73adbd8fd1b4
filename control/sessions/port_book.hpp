#pragma once

#include <functional>
#include <variant>
#include <vector>

#include "dataplane/relay/leg_table.hpp"

namespace burst::control {

// Hands out the node's ports. Legs share a port only if a worker can tell their packets apart.
class PortBook {
 public:
  // A change that may still be taken back. Until then both its old and its new keys are taken.
  struct Reservation {
    std::vector<std::uint64_t> claimed;
    std::vector<std::uint64_t> released;
  };

  // Whether the route must not have the local port that is being tried.
  using Barred = std::function<bool(const relay::Route&)>;

  // `start` says where in their turn the ports are first handed out.
  explicit PortBook(const PortPlan& ports, std::uint32_t start = 0);

  // Gives the route a local port, or keeps the one it has, and says which keys it owns there.
  // False if it would be confused with another leg. A new port is one of the shard's, unless those
  // are used up for an address behind NAT.
  bool claim(relay::Route& route, unsigned shard, const Barred& is_barred);
  // Keeps the port of a route behind NAT, if no other leg there could share it.
  bool keep_alone(relay::Route& route);
  // A port that claim() would accept now, and does not give out soon. Zero if there is none.
  std::uint16_t suggest(relay::Route route, const Barred& is_barred);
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
  // A part of the taken keys, so that no growth moves many at once.
  struct KeySet {
    FlatTable<std::monostate> table;
    std::vector<FlatTable<std::monostate>::Slot> slots;
    std::size_t size = 0;
  };

  // Every second pair of ports is for legs that learn by address, and the rest are for the others.
  enum class Half : std::uint8_t { ordinary, learning };

  static Half half_of(unsigned pair) { return pair % 2 == 0 ? Half::ordinary : Half::learning; }
  // In the order in which they are tried.
  static std::array<Half, 2> halves_for(const relay::Route& route) {
    return route.learns_by_address() ? std::array{Half::learning, Half::ordinary}
                                     : std::array{Half::ordinary, Half::learning};
  }

  bool claim_at(relay::Route& route, bool exclusively);
  bool borrow(relay::Route& route, Half half, const Barred& is_barred);
  bool is_source_taken(const relay::Route& route);
  KeySet& set_for(std::uint64_t key) { return taken_[(mix(key) >> 32) % taken_.size()]; }
  bool is_taken(std::uint64_t key) { return set_for(key).table.contains(key); }
  void toggle(std::uint64_t key);
  void toggle_keys_of(const relay::Route& route);

  PortPlan ports_;
  std::array<std::uint16_t, shard_count> next_pairs_{};
  std::array<std::uint16_t, shard_count> committed_next_pairs_{};
  unsigned next_borrowed_;
  std::array<KeySet, 64> taken_;
  std::vector<std::uint64_t> journal_;
  bool has_released_ = false;
};

}  // namespace burst::control
