// Our end of the link: a DPDK port that answers ARP and ping, and sends and receives UDP.
#pragma once

#include <map>

#include "control/text/addresses.hpp"
#include "dataplane/net/eal.hpp"
#include "dataplane/net/frame.hpp"
#include "dataplane/net/port.hpp"
#include "dataplane/net/stencil.hpp"
#include "dataplane/net/transmitter.hpp"
#include "dataplane/relay/tsc_clock.hpp"
#include "tools/gen/flow.hpp"
#include "tools/gen/options.hpp"

namespace burst::gen {

class Link {
 public:
  // Starts DPDK, and pins the calling thread.
  explicit Link(const LinkOptions& options);

  const net::Host& host() const noexcept { return host_; }
  Instant now() const noexcept { return clock_.now(); }

  // Takes a burst from each queue; the datagrams last until the next call.
  std::span<const net::Frame> receive();
  // Whether that call may have left frames waiting.
  bool is_behind() const noexcept { return behind_; }
  // Keeps ARP answered and the queues empty while nobody listens.
  void idle();

  // Finds the next hop's MAC first, if need be.
  net::ReadyHeader header_for(const Path& path);
  void send(const net::ReadyHeader& header, Bytes payload, net::Traffic traffic) noexcept;
  void flush() noexcept { transmitter_.flush(now()); }
  bool has_sent_all() const noexcept { return transmitter_.idle(); }

  // These count from the start.
  std::uint64_t media_sent() const noexcept { return counters_.media_out.value(); }
  std::uint64_t damaged_frames() const noexcept { return damaged_; }
  std::uint64_t receive_drops() const { return port_.counters().rx_missed; }

 private:
  Link(const LinkOptions& options, const net::EalPlan& plan);
  void take(Bytes wire);
  Mac resolve(const IpAddress& next_hop);

  // A member, so that they are freed before the pool is.
  struct Received : std::vector<rte_mbuf*> {
    ~Received() { rte_pktmbuf_free_bulk(data(), count); }
    unsigned count = 0;
  };

  const LinkOptions options_;
  const net::Eal eal_;
  const net::Port port_;
  const net::Host host_;
  const relay::TscClock clock_;
  Counters counters_;
  net::Transmitter transmitter_;
  net::Stencil stencil_;
  Received received_;
  std::vector<net::Frame> datagrams_;
  std::size_t datagram_count_ = 0;
  std::map<IpAddress, Mac> next_hops_;  // Zero while unknown.
  bool behind_ = false;
  std::uint64_t damaged_ = 0;
};

}  // namespace burst::gen
