// Who is in a cluster and who holds what, as etcd has it.
#pragma once

#include "control/cluster/cluster.hpp"
#include "control/sessions/network.hpp"

namespace burst::control {

struct Seat {
  std::string name;
  Network network;            // Its addresses, VLAN, ports and MSRP authorities alone.
  std::uint32_t life = 0;     // One more each time that its sessions are loaded.
  std::int64_t revision = 0;  // Zero if etcd does not have it.
};

struct SeatHolder {
  std::string node;
  std::int64_t lease = 0;
};

struct SeatOffer {
  std::string successor;
  std::string refusal;  // Why the successor will not have it, if so.
  std::int64_t revision = 0;
  bool is_from_unfit_node = false;  // Nobody has ordered it.
};

struct Roster {
  Cluster::Nodes nodes;
  // These are by the seat's name.
  std::map<std::string, Seat> seats;
  std::map<std::string, SeatHolder> holders;
  std::map<std::string, SeatOffer> offers;
};

// Null if there is none.
template <class Map>
const typename Map::mapped_type* entry_of(const Map& map, const std::string& name) {
  const auto found = map.find(name);
  return found == map.end() ? nullptr : &found->second;
}

std::string encode(const ClusterNode& node);
std::string encode(const Seat& seat);
std::string encode(const SeatOffer& offer);

// These throw std::exception. They pass over fields that a later release has added.
ClusterNode decode_node(std::string name, std::string_view text);
Seat decode_seat(std::string name, std::string_view text, std::int64_t revision);
SeatOffer decode_offer(std::string_view text, std::int64_t revision);

}  // namespace burst::control
