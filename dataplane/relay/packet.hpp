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
  std::uint64_t key;  // By local port and SSRC.
  Leg* leg;
  bool from_cache;
};

}  // namespace burst::relay
