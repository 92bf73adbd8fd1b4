#pragma once

#include "dataplane/net/frame.hpp"
#include "dataplane/net/mbuf.hpp"
#include "dataplane/net/stencil.hpp"
#include "dataplane/relay/leg_table.hpp"

namespace burst::relay {

// A received UDP packet, as the stages of a burst fill it in.
struct Packet {
  rte_mbuf* mbuf;  // Null once somebody has taken it over.
  net::Frame frame;
  net::Payload payload;
  LegTable::Shard* table;
  std::uint64_t key;  // By the even local port and the SSRC.
  Leg* leg;
  bool from_cache;

  bool on_rtcp_port() const noexcept { return frame.local_port & 1; }
  Mac source_mac() const noexcept { return load<Mac>(net::data_of(mbuf) + net::ethernet::source); }
};

}  // namespace burst::relay
