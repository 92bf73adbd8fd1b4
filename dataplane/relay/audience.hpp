#pragma once

#include <algorithm>

#include "dataplane/net/stencil.hpp"
#include "dataplane/relay/leg.hpp"
#include "dataplane/relay/neighbour.hpp"

namespace burst::relay {

inline net::ReadyHeader ready_header(const Leg& leg) noexcept {
  return net::ReadyHeader::to(leg.peer, leg.local_port, leg.next_hop->mac);
}

// A stream's listeners: their ready headers back to back, and apart from those their legs.
class Audience {
 public:
  static constexpr std::size_t bytes_per_listener = sizeof(net::ReadyHeader) + sizeof(void*);

  // The old storage is then free.
  void move_to(MutableBytes storage) noexcept {
    auto* const headers = reinterpret_cast<net::ReadyHeader*>(storage.data());
    auto* const legs = reinterpret_cast<MediaLeg**>(headers + storage.size() / bytes_per_listener);
    std::copy_n(std::exchange(headers_, headers), size_, headers);
    std::copy_n(std::exchange(legs_, legs), size_, legs);
  }

  // Adds the leg or renews its header. A fan-out that is under way passes a newcomer by: it may
  // be back from hold and have had its copy. Requires: there is room.
  void put(MediaLeg& leg) noexcept {
    if (leg.place == MediaLeg::not_listening) {
      leg.place = served > 0 ? fill(size_++, served++) : size_++;
    }
    legs_[leg.place] = &leg;
    renew(leg.place);
  }

  // Keeps those who have been served apart from those who have not, so a fan-out that is under way
  // neither skips nor repeats anybody.
  void remove(MediaLeg& leg) noexcept {
    if (leg.place == MediaLeg::not_listening) return;
    std::uint16_t gap = std::exchange(leg.place, MediaLeg::not_listening);
    if (gap < served) gap = fill(gap, --served);
    fill(gap, --size_);
  }

  void renew(unsigned place) noexcept { headers_[place] = ready_header(*legs_[place]); }

  unsigned size() const noexcept { return size_; }
  const net::ReadyHeader* headers() const noexcept { return headers_; }
  MediaLeg& leg(unsigned place) const noexcept { return *legs_[place]; }

  std::uint16_t served = 0;  // By the fan-out that the backlog has under way.

 private:
  std::uint16_t fill(std::uint16_t gap, std::uint16_t from) noexcept {
    if (gap != from) {
      headers_[gap] = headers_[from];
      legs_[gap] = legs_[from];
      legs_[gap]->place = gap;
    }
    return from;
  }

  std::uint16_t size_ = 0;
  net::ReadyHeader* headers_ = nullptr;
  MediaLeg** legs_ = nullptr;
};

}  // namespace burst::relay
