#pragma once

#include "dataplane/relay/editor.hpp"
#include "dataplane/relay/ingress.hpp"

namespace burst::relay {

// One polling lcore's share of the relay. After construction it takes no lock, allocates nothing
// and logs nothing.
class Worker {
 public:
  Worker(const Setup& setup, unsigned index, const Channels& channels, Instant now,
         const TscClock* clock = nullptr);

  // Does a bounded amount of each kind of work. False if there was none.
  bool turn(Instant now) noexcept;

 private:
  bool take_input(Instant now) noexcept;
  unsigned receive(Instant now) noexcept;
  void report_arrival(unsigned queue, rte_mbuf* frame, Instant now) noexcept;
  unsigned take_handoffs(Instant now) noexcept;
  bool answer_message_queries(Instant now) noexcept;

  Setup setup_;
  const unsigned index_;
  Channel& channel_;
  LegTable legs_;
  Egress egress_;
  Presence presence_;
  Backlog backlog_;
  Prelude prelude_;
  FloorDriver floors_;
  RtcpSender rtcp_;
  Switchboard switchboard_;
  Ingress ingress_;
  Editor editor_;
  Instant caught_up_at_{};  // When no input was left waiting.
  Instant next_arrival_report_ = setup_.workers > 1 ? Instant{} : never;
};

}  // namespace burst::relay
