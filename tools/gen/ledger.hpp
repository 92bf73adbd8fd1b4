// Writes the talkers' packets, and accounts for every copy of them.
#pragma once

#include "dataplane/net/frame.hpp"
#include "tools/gen/flow.hpp"
#include "tools/gen/histogram.hpp"
#include "tools/gen/test_packet.hpp"

namespace burst::gen {

struct Tally {
  std::uint64_t expected = 0;
  std::uint64_t received = 0;  // Intact, at the right listener, and for the first time.
  std::uint64_t duplicated = 0;
  std::uint64_t reordered = 0;
  std::uint64_t corrupt = 0;
  Histogram latency;
};

// Another relay may rewrite RTP headers, and leave UDP checksums out or to a NIC. Ours may not.
enum class Relay : std::uint8_t { ours, foreign };

class Ledger {
 public:
  Ledger(const Flows& flows, std::size_t packet_size, net::Host host, Relay relay);

  // From here on, copies of earlier packets are ignored.
  void begin_trial() noexcept;
  const Tally& tally() const noexcept { return tally_; }

  struct Packet {
    std::size_t flow;
    Bytes bytes;  // Until the next call.
  };
  Packet next_packet(Instant now) noexcept;

  void check(const net::Frame& copy, Instant now) noexcept;

 private:
  struct Ear {
    Listener listener;
    std::uint32_t next_round = 0;
    std::uint64_t heard = 0;  // Bit n is round next_round - 1 - n.
  };
  struct Talker {
    Voice voice;
    IpAddress relay;
    std::span<Ear> ears;  // By port.
  };
  // The packet whose copies are arriving. They mostly come together, and in the listeners' order.
  struct Original {
    std::vector<std::uint8_t> bytes;
    net::Sum sum = 0;
    Stamp stamp{};
    std::uint32_t round = 0;
    const Talker* talker = nullptr;
    std::size_t next_ear = 0;
  };

  bool recall_original_of(Bytes payload) noexcept;
  Ear* ear_of(const net::Frame& copy) noexcept;
  bool is_news(Ear& ear, std::uint32_t round) noexcept;

  net::Host host_;
  const Relay relay_;
  std::vector<Ear> ears_;
  std::vector<Talker> talkers_;
  std::vector<std::uint8_t> outgoing_;
  std::uint64_t next_serial_ = 0;
  std::uint64_t trial_serial_ = 0;
  Original original_;
  Tally tally_;
};

}  // namespace burst::gen
