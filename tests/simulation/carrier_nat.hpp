#pragma once

#include <map>
#include <optional>
#include <set>

#include "burst/address.hpp"
#include "tests/simulation/dice.hpp"

namespace burst::simulation {

// One UDP socket of a phone.
struct Socket {
  unsigned phone;
  unsigned index;

  auto operator<=>(const Socket&) const = default;
};

// The network between phones and relay. In the terms of RFC 4787, a mapping is endpoint-independent
// and its filter is address- and port-dependent. A port that has come free may go to any phone.
class CarrierNat {
 public:
  explicit CarrierNat(Dice& dice) : dice_{dice} {}

  // Where the relay sees the socket's packet come from.
  Endpoint translate(const Socket& socket, const IpAddress& address, std::uint16_t relay_port) {
    while (!outside_of_.contains(socket)) {
      const Outside outside{address, dice_.between(20'000, 24'000)};
      if (mappings_.try_emplace(outside, Mapping{socket}).second) outside_of_[socket] = outside;
    }
    const Outside& outside = outside_of_.at(socket);
    mappings_.at(outside).relay_ports.insert(relay_port);
    return {outside.first, outside.second};
  }

  // A port that leads to the socket for good, from anywhere.
  void forward(const Endpoint& outside, const Socket& socket) {
    mappings_[{outside.address, outside.port}] = {socket, true};
  }

  void forget(const Socket& socket) {
    if (const auto outside = outside_of_.extract(socket)) mappings_.erase(outside.mapped());
  }

  std::optional<Socket> admit(const Endpoint& outside, std::uint16_t relay_port) const {
    const auto found = mappings_.find({outside.address, outside.port});
    if (found == mappings_.end()) return std::nullopt;
    const Mapping& mapping = found->second;
    if (!mapping.is_forwarded && !mapping.relay_ports.contains(relay_port)) return std::nullopt;
    return mapping.socket;
  }

 private:
  using Outside = std::pair<IpAddress, std::uint16_t>;
  struct Mapping {
    Socket socket;
    bool is_forwarded = false;
    std::set<std::uint16_t> relay_ports;
  };

  Dice& dice_;
  std::map<Outside, Mapping> mappings_;
  std::map<Socket, Outside> outside_of_;
};

}  // namespace burst::simulation
