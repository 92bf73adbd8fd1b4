// All that a worker shares with other threads: bounded single-producer rings, and its counters.
#pragma once

#include <memory>
#include <vector>

#include <boost/lockfree/spsc_queue.hpp>

#include "burst/counters.hpp"
#include "dataplane/net/link_protocols.hpp"
#include "dataplane/net/steering.hpp"
#include "dataplane/relay/commands.hpp"
#include "dataplane/relay/doorbell.hpp"
#include "dataplane/relay/message_gate.hpp"

namespace burst::relay {

template <class T, std::size_t Capacity>
using Ring = boost::lockfree::spsc_queue<T, boost::lockfree::capacity<Capacity>>;

// Commands that are applied in order, though not always within one turn.
using Change = std::span<const Command>;

// News of neighbours has its own lane, so that it does not wait behind a large session.
enum class Lane : std::uint8_t { neighbours, sessions };
inline constexpr std::array lanes{Lane::neighbours, Lane::sessions};

struct FloorReport {
  Tag floor;
  Tag member;  // May be null.
  floor::Event event;
  bool session_stopped;
};

// Of a Connect or a Disconnect.
struct AckReport {
  const Leg* leg;
  wire::Ack ack;
};

// A member behind NAT has turned out to have another address.
struct Moved {
  Tag member;
  const Leg* leg;
  IpAddress to;
};

// An MCPTT member has asked for the floor in an emergency.
struct Emergency {
  Tag floor;
  Tag member;
};

struct SequenceMark {
  Tag member;
  const Leg* leg;
  std::uint16_t sequence;
};

// The oldest change of this lane is done. It shares a ring with the floor reports, so every report
// about an object arrives before the word that the object may be freed.
struct Applied {
  Lane lane;
};

using Report = std::variant<FloorReport, AckReport, Moved, Emergency, SequenceMark, Applied>;

// The control thread keeps at most change_ring_size changes per lane unanswered.
inline constexpr std::size_t reports_reserved = lanes.size() * change_ring_size;

struct Channel {
  using HandoffRing = Ring<rte_mbuf*, handoff_ring_size>;

  explicit Channel(unsigned workers) : handoffs(workers) {}

  auto& changes(Lane lane) noexcept { return changes_by_lane[static_cast<std::size_t>(lane)]; }

  // For the worker. It never takes the room that Applied needs, and is false if the news is lost.
  bool report(const Report& news) noexcept {
    if (reports.write_available() > reports_reserved) return reports.push(news);
    counters.reports_lost.add();
    return false;
  }

  Counters counters;
  Counter stalls;
  std::atomic<bool> is_silent{false};  // The worker writes it, and the MSRP thread obeys too.
  Doorbell doorbell;
  std::array<Ring<Change, change_ring_size>, lanes.size()> changes_by_lane;
  Ring<Report, report_ring_size> reports;
  Ring<net::Sighting, sighting_ring_size> sightings;
  Ring<net::Sighting, sighting_ring_size> claims;  // To addresses that are ours or watched.
  Ring<net::Arrival, arrival_ring_size> arrivals;
  Ring<MessageQuery, message_ring_size> message_queries;  // These two are the MSRP thread's.
  Ring<MessageVerdict, message_ring_size> message_verdicts;
  std::vector<HandoffRing> handoffs;  // Inbound, by the worker that fills each.
};

// One per worker.
using Channels = std::vector<std::unique_ptr<Channel>>;

}  // namespace burst::relay
