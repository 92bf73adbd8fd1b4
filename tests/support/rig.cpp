#include "tests/support/rig.hpp"

#include "control/api/routes.hpp"
#include "control/cluster/media_address.hpp"
#include "dataplane/relay/crew.hpp"
#include "dataplane/relay/worker.hpp"
#include "tests/support/heap_watch.hpp"
#include "tests/support/require.hpp"

namespace burst::test {
namespace {

constexpr unsigned rounds_max = 100'000;
constexpr Duration clock_step = std::chrono::milliseconds{10};

void append_word(std::string& text, std::string_view word) {
  if (!word.empty()) text.append(text.empty() ? "" : " ").append(word);
}

control::Network network_at_start(const RigOptions& options) {
  control::Network network = options.network;
  if (options.is_standby) network.ipv4 = network.ipv6 = {};
  return network;
}

}  // namespace

// In the daemon's order, so that the workers go before what they point to.
struct Rig::Relay {
  explicit Relay(const RigOptions& options)
      : channels{relay::make_channels(options.workers)},
        node{network_at_start(options), options.limits, channels} {
    if (options.is_standby) media_address.emplace(node, channels);
    node.registry.tell_of_seats([this](const msrp::SeatUpdate& update) {
      if (update.kind == msrp::SeatUpdate::Kind::put) seats[update.seat.peer_path] = update.seat;
    });
  }

  template <class Select>
  std::uint64_t total(Select select) const {
    std::uint64_t sum = 0;
    for (const auto& channel : channels) sum += select(channel->counters).value();
    return sum;
  }

  const relay::Channels channels;
  std::map<std::string, msrp::Seat> seats;
  control::Node node;
  std::optional<control::MediaAddress> media_address;
  std::vector<std::unique_ptr<relay::Worker>> workers;
};

Rig::Rig(const RigOptions& its_options)
    : options{its_options},
      link{options.workers, options.mbufs},
      relay_{std::make_unique<Relay>(options)},
      next_event_{relay_->node.events.next_id()} {
  const net::Port& port = link.port();
  const net::Host host =
      relay_->node.network.on({.mac = mac_of(address()),
                               .mtu = port.host().mtu,
                               .accepts_unfinished_checksums = options.virtual_link});
  relay::Setup setup{host,
                     options.network.ports,
                     {},
                     port.id(),
                     port.pool(),
                     options.workers,
                     port.rx_queues(),
                     options.detects_congestion};
  setup.shares_address = options.is_standby;
  setup.port_quarantine = options.network.port_quarantine;
  for (unsigned index = 0; index < options.workers; ++index) {
    relay_->workers.push_back(
        std::make_unique<relay::Worker>(setup, index, relay_->channels, now_));
  }
  settle();
}

Rig::~Rig() = default;

Answer Rig::submit(const control::Request& request) {
  const Answer answer;
  const control::Probes probes{[this] { return stuck_worker; }, [this] { return link_is_up; }};
  try {
    control::dispatch(relay_->node, probes, request, answer.receiver());
  } catch (const control::Refusal& refusal) {
    answer.receiver()(control::problem(refusal));
  }
  return answer;
}

Answer Rig::call(std::string method, std::string target, std::string body) {
  Answer answer = submit({std::move(method), std::move(target), {}, std::move(body)});
  settle();
  require(answer.has_come(), "every request is answered");
  return answer;
}

void Rig::inject(Bytes frame, unsigned queue, std::uint16_t stripped_vlan) {
  link.inject(frame, queue, stripped_vlan);
  ++injected_;
}

bool Rig::admits_message(const std::string& peer_path, bool leaves_unfinished) {
  constexpr std::uint64_t ticket = 7;
  const msrp::Seat& seat = relay_->seats.at(peer_path);
  relay::Channel& channel = *relay_->channels.at(seat.worker);
  channel.message_queries.push({seat.floor_leg, leaves_unfinished, ticket});
  settle();
  relay::MessageVerdict verdict{};
  require(channel.message_verdicts.pop(verdict) && verdict.ticket == ticket,
          "every query about a message is answered");
  return verdict.may_send;
}

bool Rig::turn(unsigned worker) {
  const std::uint64_t allocations = heap_allocations();
  const bool worked = relay_->workers.at(worker)->turn(now_);
  require(heap_allocations() == allocations, "a worker allocates nothing");
  for (SentFrame& frame : link.drain(worker)) observe(std::move(frame));
  return worked;
}

void Rig::observe(SentFrame frame) {
  const bool is_inquiry = options.is_standby && frame.is_inquiry();
  const bool is_from_link_local = frame.kind == SentFrame::Kind::listener_report;
  require((is_inquiry || is_from_link_local ||
           frame.from.address == options.network.own_address_for(frame.to.address)) &&
              frame.from_mac == mac_of(address()),
          "frames are sent from the relay's own addresses");
  require(frame.vlan == options.network.vlan, "frames are sent on the relay's VLAN");
  ++frames_seen_;
  media_seen_ += frame.kind == SentFrame::Kind::media;
  if (is_inquiry) return sent_.push_back(std::move(frame));
  const auto answer = [&](const auto& message) {
    inject(tagged(frame_of(message), frame.vlan), options.workers - 1);
  };
  if (frame.kind == SentFrame::Kind::arp_request && neighbours_answer) {
    return answer(Arp{Arp::reply, frame.to.address, address()});
  }
  if (frame.kind == SentFrame::Kind::solicitation && neighbours_answer) {
    return answer(Discovery{Discovery::advertisement, frame.target, address6(), frame.target});
  }
  sent_.push_back(std::move(frame));
}

void Rig::turn_control() {
  relay_->node.advance(now_);
  if (relay_->media_address) relay_->media_address->advance(now_);
}

control::MediaAddress& Rig::media_address() { return relay_->media_address.value(); }

control::Node& Rig::node() { return relay_->node; }

const relay::Channels& Rig::channels() const { return relay_->channels; }

void Rig::announce() { relay_->node.resolver.announce(); }

void Rig::settle() {
  for (unsigned round = 0; round < rounds_max; ++round) {
    turn_control();
    bool busy = relay_->node.is_busy();
    for (unsigned worker = 0; worker < options.workers; ++worker) busy |= turn(worker);
    if (!busy) return;
  }
  require(false, "the relay comes to rest");
}

void Rig::wait(Duration time) {
  for (const Instant end = now_ + time; now_ < end; settle()) {
    now_ = std::min(end, now_ + clock_step);
  }
}

std::vector<std::string> Rig::take_events() {
  const control::EventLog& log = relay_->node.events;
  std::vector<std::string> lines;
  for (next_event_ = std::max(next_event_, log.first_id()); next_event_ < log.next_id();) {
    const control::Event& event = log[next_event_++];
    std::string& line = lines.emplace_back(fmt::format("{}_{}", event.subject, event.verb));
    for (const auto* name : {&event.session, &event.member, &event.floor}) append_word(line, *name);
    append_word(line, event.cause);
  }
  return lines;
}

std::uint64_t Rig::count(Counter Counters::*counter) const {
  return relay_->total([&](const Counters& all) -> const Counter& { return all.*counter; });
}

std::uint64_t Rig::count(Outcome outcome) const {
  return relay_->total(
      [&](const Counters& all) -> const Counter& { return all.outcomes[outcome]; });
}

std::uint64_t Rig::count(Drop reason) const {
  return relay_->total([&](const Counters& all) -> const Counter& { return all.drops[reason]; });
}

std::string Rig::take_drops() {
  std::string text;
  for (std::size_t reason = 0; reason < drops_taken_.size(); ++reason) {
    const std::uint64_t now = count(static_cast<Drop>(reason));
    if (const std::uint64_t more = now - std::exchange(drops_taken_[reason], now)) {
      append_word(text, fmt::format("{}={}", names<Drop>[reason], more));
    }
  }
  return text;
}

void Rig::remove_sessions() {
  link.limit_tx(RingPort::unlimited);
  link.refill_pool();
  control::Registry& registry = relay_->node.registry;
  while (!registry.sessions().empty()) registry.remove(registry.sessions().begin()->second, [] {});
  settle();
  require(registry.members() == 0, "no member outlives its session");
}

void Rig::close_quickly() {
  if (++quick_closings_ % 8 == 0) return close();
  remove_sessions();
  audit();
}

void Rig::close() {
  remove_sessions();
  // Whatever is still on a timer wheel fires now, in freed memory.
  skip(std::chrono::milliseconds{relay::TimerWheel::slot_count});
  settle();
  audit();
}

void Rig::audit() const {
  std::uint64_t outcomes = 0;
  for (std::size_t n = 0; n < names<Outcome>.size(); ++n) outcomes += count(Outcome(n));
  std::uint64_t dropped = 0;
  for (unsigned n = 0; Drop(n) < Drop::no_mbuf; ++n) dropped += count(Drop(n));

  require(count(&Counters::rx_packets) == injected_, "every received frame is counted");
  require(outcomes == injected_, "every received frame has exactly one outcome");
  require(dropped == count(Outcome::dropped), "every dropped frame has exactly one reason");
  require(count(&Counters::tx_packets) == frames_seen_, "every sent frame is counted");
  require(count(&Counters::media_out) == media_seen_, "every copy is counted");
  require(link.port().mbufs_in_use() == 0, "every mbuf is back in the pool");
}

}  // namespace burst::test
