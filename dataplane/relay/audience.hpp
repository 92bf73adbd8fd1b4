#pragma once

#include <algorithm>
#include <variant>

#include "dataplane/net/stencil.hpp"
#include "dataplane/relay/inlining.hpp"
#include "dataplane/relay/leg.hpp"
#include "dataplane/relay/neighbour.hpp"

namespace burst::relay {

// Zero while unknown.
inline Mac next_hop_of(const LegDetails& leg, const Latch& latch) noexcept {
  return latch.via != Mac{} ? latch.via : leg.next_hop->mac;
}

// The listeners of a stream or a floor, as arrays: ready headers, a State if they have one, whole
// addresses for IPv6, and legs. An IPv4 voice packet reads only the first.
template <class ListenerLeg, class State = std::monostate>
class Audience {
  static constexpr std::size_t state_size = std::is_empty_v<State> ? 0 : sizeof(State);
  static_assert(state_size % alignof(void*) == 0);

 public:
  static constexpr std::size_t bytes_per_listener =
      sizeof(net::ReadyHeader) + state_size + sizeof(IpAddress) + sizeof(void*);

  // The old storage is then free.
  void move_to(MutableBytes storage) noexcept {
    const Audience old = *this;
    headers_ = reinterpret_cast<net::ReadyHeader*>(storage.data());
    capacity_ = static_cast<std::uint16_t>(storage.size() / bytes_per_listener);
    std::copy_n(old.headers_, size_, headers_);
    if constexpr (state_size > 0) std::copy_n(old.states(), size_, states());
    std::copy_n(old.addresses(), size_, addresses());
    std::copy_n(old.legs(), size_, legs());
  }

  // Adds the leg or renews its header. A fan-out that is under way passes a newcomer by: it may
  // be back from hold and have had its copy. Requires: there is room.
  void put(ListenerLeg& leg) noexcept {
    if (leg.place == Leg::not_listening) {
      leg.place = served > 0 ? fill(size_++, served++) : size_++;
    } else {
      on_ipv6_ -= headers_[leg.place].is_ipv6();
    }
    legs()[leg.place] = &leg;
    addresses()[leg.place] = leg.destination().address;
    renew(leg.place);
    on_ipv6_ += headers_[leg.place].is_ipv6();
  }

  // Keeps those who have been served apart from those who have not, so a fan-out that is under way
  // neither skips nor repeats anybody.
  void remove(ListenerLeg& leg) noexcept {
    if (leg.place == Leg::not_listening) return;
    std::uint16_t gap = std::exchange(leg.place, Leg::not_listening);
    on_ipv6_ -= headers_[gap].is_ipv6();
    if (gap < served) gap = fill(gap, --served);
    fill(gap, --size_);
  }

  // After MACs have changed.
  OFF_PACKET_PATH void renew_all() noexcept {
    for (unsigned place = 0; place < size_; ++place) renew(place);
  }
  void renew(unsigned place) noexcept {
    const Leg& to = leg(place);
    headers_[place] = net::ReadyHeader::to(to.destination(), to.local_port,
                                           next_hop_of(*to.details, to.details->latch));
  }

  unsigned size() const noexcept { return size_; }
  unsigned on_ipv6() const noexcept { return on_ipv6_; }
  const net::ReadyHeader* headers() const noexcept { return headers_; }
  State* states() const noexcept { return reinterpret_cast<State*>(headers_ + capacity_); }
  IpAddress* addresses() const noexcept {
    return reinterpret_cast<IpAddress*>(states() + (state_size > 0 ? capacity_ : 0));
  }
  ListenerLeg& leg(unsigned place) const noexcept { return *legs()[place]; }

  std::uint16_t served = 0;  // By the fan-out that the backlog has under way.

 private:
  ListenerLeg** legs() const noexcept {
    return reinterpret_cast<ListenerLeg**>(addresses() + capacity_);
  }

  std::uint16_t fill(std::uint16_t gap, std::uint16_t from) noexcept {
    if (gap != from) {
      headers_[gap] = headers_[from];
      if constexpr (state_size > 0) states()[gap] = states()[from];
      addresses()[gap] = addresses()[from];
      legs()[gap] = legs()[from];
      leg(gap).place = gap;
    }
    return from;
  }

  std::uint16_t size_ = 0;
  std::uint16_t capacity_ = 0;
  std::uint16_t on_ipv6_ = 0;
  net::ReadyHeader* headers_ = nullptr;
};

using StreamAudience = Audience<MediaLeg>;

}  // namespace burst::relay
