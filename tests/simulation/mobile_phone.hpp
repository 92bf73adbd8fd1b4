#pragma once

#include <array>
#include <string>

#include "dataplane/relay/leg.hpp"
#include "tests/simulation/dice.hpp"
#include "tests/support/frames.hpp"

namespace burst::simulation {

// A member behind a carrier's NAT, for the length of one call.
struct MobilePhone {
  enum SocketIndex : std::uint8_t { rtp, rtcp, floor, socket_count };

  static constexpr std::uint32_t first_ssrc = 0x1000'0000;

  MobilePhone(unsigned its_number, unsigned its_group, const IpAddress& its_address, Dice& dice);

  std::uint32_t ssrc() const { return first_ssrc + number; }
  // A phone that names its true port is given that port by the NAT.
  bool listens_as_signalled() const;
  Endpoint signalled(unsigned socket) const;
  std::string path() const;
  std::string document() const;

  test::Octets keep_alive(unsigned socket, Dice& dice) const;
  test::Octets floor_request() const;

  unsigned number;
  unsigned group;
  IpAddress signalled_address;
  IpAddress address;  // Where its packets come from now.
  relay::Nat nat;
  bool signals_ssrc;
  bool has_only_bare_keep_alives;  // Such as STUN, which carry no SSRC.
  unsigned updates = 0;
  std::array<Endpoint, socket_count> relay;
  bool is_member = true;
  Instant falls_silent_at = never;
  bool has_been_remapped = false;
  std::array<unsigned, socket_count> received{};
};

}  // namespace burst::simulation
