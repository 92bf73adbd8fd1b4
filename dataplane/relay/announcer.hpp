// Sends a Taken or an Idle to a floor's members. It is encoded once for each form that it takes,
// and then copied as voice is.
#pragma once

#include "dataplane/relay/egress.hpp"

namespace burst::relay {

// An announcement, and where it stands among those of its floor.
struct NumberedAnnouncement : floor::Announcement {
  Floor* floor;
  std::uint32_t number;
};

class Announcer {
 public:
  Announcer(const Setup& setup, Egress& egress) : setup_{setup}, egress_{egress} {}

  // To the members in places [first, end) who have not had it.
  // Requires: at most fan_out_slice places.
  void send(const NumberedAnnouncement& what, unsigned first, unsigned end) noexcept;

 private:
  using Places = std::span<std::uint16_t>;

  Places send_to_those_like_first(const NumberedAnnouncement& what, Places places) noexcept;
  void send_copies(const NumberedAnnouncement& what, Places alike) noexcept;
  void send_individually(const NumberedAnnouncement& what, unsigned place) noexcept;
  Bytes encode(const NumberedAnnouncement& what, MessageForm form) noexcept;

  const Setup& setup_;
  Egress& egress_;
  wire::MessageBuffer buffer_;
  std::array<net::ReadyHeader, fan_out_slice> headers_;
  std::array<IpAddress, fan_out_slice> addresses_;
};

}  // namespace burst::relay
