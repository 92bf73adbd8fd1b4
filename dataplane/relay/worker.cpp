#include "dataplane/relay/worker.hpp"

#include <rte_ethdev.h>

#include "dataplane/relay/inlining.hpp"

namespace burst::relay {

Worker::Worker(const Setup& setup, unsigned index, const Channels& channels, Instant now,
               const TscClock* clock)
    : setup_{setup},
      index_{index},
      channel_{*channels[index]},
      legs_{setup_.ports, setup_.sessions_max / setup_.workers + 1},
      egress_{setup_, static_cast<std::uint16_t>(index), channel_},
      presence_{setup_, channel_, egress_, clock},
      backlog_{setup_, egress_, channel_.counters},
      prelude_{backlog_, channel_.counters, now},
      floors_{setup_, egress_, backlog_, prelude_, channel_, now},
      rtcp_{egress_, now},
      switchboard_{setup_, channel_, legs_, egress_, backlog_, prelude_, floors_, rtcp_},
      ingress_{setup_, index, channels, legs_, egress_, switchboard_, rtcp_, presence_},
      editor_{setup_, channel_, legs_, egress_, backlog_, prelude_, floors_, rtcp_, presence_} {}

bool Worker::turn(Instant now) noexcept {
  if (setup_.shares_address) presence_.begin_turn(now);
  egress_.begin_turn(now);
  bool worked = editor_.run(now);
  worked |= take_input(now);
  worked |= answer_message_queries(now);
  worked |= floors_.advance(now);
  worked |= backlog_.serve();
  worked |= rtcp_.advance(now);
  egress_.transmitter().flush(now);
  channel_.counters.turns.add();
  return worked || !backlog_.empty() || !egress_.transmitter().idle();
}

// A bunch of packets makes copies faster than a wire takes them, so input waits where it is while
// the port is behind. In lasting overload it does not: shedding can tell an emergency, and a full
// RX queue cannot.
bool Worker::take_input(Instant now) noexcept {
  constexpr std::chrono::milliseconds wait_max{2};
  if (egress_.transmitter().is_behind() && now < caught_up_at_ + wait_max) return false;
  const unsigned frames = receive(now) + take_handoffs(now);
  if (frames < rx_burst_max) caught_up_at_ = now;
  return frames > 0;
}

unsigned Worker::receive(Instant now) noexcept {
  std::array<rte_mbuf*, rx_burst_max> frames;
  unsigned received = 0;
  for (unsigned queue = index_; queue < setup_.rx_queues; queue += setup_.workers) {
    const unsigned count = rte_eth_rx_burst(setup_.port_id, queue, frames.data(), frames.size());
    if (count == 0) continue;
    channel_.counters.rx_packets.add(count);
    if (now >= next_arrival_report_) [[unlikely]] {
      report_arrival(queue, frames[0], now);
    }
    ingress_.process({frames.data(), count}, now);
    received += count;
  }
  return received;
}

// The control thread checks by these samples that the NIC steers as it has promised.
OFF_PACKET_PATH void Worker::report_arrival(unsigned queue, rte_mbuf* frame, Instant now) noexcept {
  next_arrival_report_ = now + std::chrono::milliseconds{2};
  net::Frame parsed{};
  if (net::parse_frame(net::bytes_of(frame), setup_.host, parsed, net::stripped_tag_of(frame)) ||
      parsed.carries != net::Carries::udp) {
    return;
  }
  channel_.arrivals.push(
      {parsed.local_port, static_cast<std::uint16_t>(queue), !parsed.source.address.is_ipv4()});
}

unsigned Worker::take_handoffs(Instant now) noexcept {
  std::array<rte_mbuf*, rx_burst_max> frames;
  unsigned received = 0;
  for (Channel::HandoffRing& ring : channel_.handoffs) {
    const std::size_t count = ring.pop(frames.data(), frames.size());
    if (count == 0) continue;
    ingress_.process({frames.data(), count}, now);
    received += count;
  }
  return received;
}

bool Worker::answer_message_queries(Instant now) noexcept {
  unsigned answered = 0;
  for (MessageQuery query{};
       answered < expiries_per_turn && channel_.message_queries.read_available() > 0 &&
       channel_.message_verdicts.write_available() > 0;
       ++answered) {
    channel_.message_queries.pop(query);
    Leg* const leg =
        legs_.shard(*setup_.ports.shard_of(query.from.local_port)).find(query.from.key);
    bool may_send = false;
    if (leg && leg->kind == Leg::Kind::floor && leg->floor &&
        leg->details->member == query.from.member) {
      floors_.drive(leg->floor->session(), now, [&](floor::Step step) {
        may_send =
            leg->floor->admit_message(static_cast<FloorLeg&>(*leg), query.leaves_unfinished, step);
      });
    }
    channel_.message_verdicts.push({query.ticket, may_send});
  }
  return answered > 0;
}

}  // namespace burst::relay
