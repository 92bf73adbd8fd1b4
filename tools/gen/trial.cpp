#include "tools/gen/trial.hpp"

#include <thread>

#include "burst/start_error.hpp"
#include "burst/wire/mbcp.hpp"
#include "tools/gen/console.hpp"

namespace burst::gen {
namespace {

using namespace std::chrono_literals;
using Seconds = std::chrono::duration<double>;

// Packet n is due at n / rate. Time lost to a pause is made up at a little over the rate, since
// one great burst would test the relay's buffers and not its speed.
class Pacer {
 public:
  Pacer(double rate, Instant start)
      : rate_{rate}, credit_max_{std::max(32.0, rate * 200e-6)}, start_{start}, last_{start} {}

  std::uint64_t take(Instant now, std::uint64_t at_most) noexcept {
    constexpr double catch_up = 1.25;
    credit_ = std::min(credit_max_, credit_ + catch_up * rate_ * Seconds{now - last_}.count());
    last_ = now;
    const auto due = static_cast<std::uint64_t>(rate_ * Seconds{now - start_}.count()) + 1;
    const std::uint64_t count =
        std::min({due - taken_, static_cast<std::uint64_t>(credit_), at_most});
    credit_ -= static_cast<double>(count);
    taken_ += count;
    return count;
  }
  std::uint64_t taken() const noexcept { return taken_; }

 private:
  const double rate_;
  const double credit_max_;
  const Instant start_;
  Instant last_;
  double credit_ = 1;
  std::uint64_t taken_ = 0;
};

Duration from_seconds(double seconds) { return duration_cast<Duration>(Seconds{seconds}); }

bool is_granted(Bytes payload) {
  const auto rtcp = wire::take_rtcp(payload);
  if (!rtcp) return false;
  const auto packet = wire::decode_mbcp(*rtcp, {});
  return packet && std::holds_alternative<wire::Granted>(packet->message);
}

// Takes out those that are granted.
void request_floors(Link& link, std::vector<const Flow*>& waiting) {
  constexpr Duration repeat_after = 250ms;
  for (const Flow* flow : waiting) {
    wire::MessageBuffer buffer;
    link.send(link.header_for(flow->floor),
              wire::encode_mbcp({flow->ssrc, wire::Request{talker_priority}}, {}, buffer),
              net::Traffic::signalling);
  }
  for (const Instant start = link.now(); !waiting.empty() && link.now() < start + repeat_after;) {
    link.flush();
    const auto frames = link.receive();
    if (frames.empty()) std::this_thread::sleep_for(20us);
    for (const net::Frame& frame : frames) {
      if (!is_granted(frame.payload())) continue;
      std::erase_if(waiting, [&](const Flow* flow) {
        return flow->floor.own_port == frame.local_port && flow->floor.relay == frame.source;
      });
    }
  }
}

}  // namespace

void take_floors(Link& link, const Flows& flows) {
  // Each grant sends every listener a Taken, and those must fit our receive ring.
  constexpr std::size_t messages_under_way = 512;
  constexpr unsigned requests_max = 40;
  const std::size_t batch = 1 + messages_under_way / (flows.front().listeners.size() + 1);

  Progress progress;
  std::vector<const Flow*> waiting;
  for (std::size_t next = 0; next < flows.size();) {
    progress.show("taking floors: {} of {}", next, flows.size());
    // Two sessions can share both ports, and a Granted does not name its talker.
    const auto has_twin = [&](const Path& path) {
      return std::ranges::any_of(waiting, [&](const Flow* flow) {
        return flow->floor.own_port == path.own_port && flow->floor.relay == path.relay;
      });
    };
    while (next < flows.size() && waiting.size() < batch && !has_twin(flows[next].floor)) {
      waiting.push_back(&flows[next++]);
    }
    for (unsigned requests = 0; !waiting.empty(); ++requests) {
      throw_if_interrupted();
      if (requests == requests_max) {
        throw StartError{"{} granted no floor after {} Requests: see its burstd_drops_total",
                         control::to_string(waiting.front()->floor.relay), requests};
      }
      request_floors(link, waiting);
    }
  }
}

Trials::Trials(Link& link, const Flows& flows, std::size_t frame_size, Relay relay)
    : link_{link}, ledger_{flows, frame_size - frame_overhead, link.host(), relay} {
  for (const Flow& flow : flows) headers_.push_back(link.header_for(flow.media));
}

TrialResult Trials::run(const Load& load) {
  link_.idle();
  ledger_.begin_trial();
  const std::uint64_t damaged_before = link_.damaged_frames();
  const std::uint64_t drops_before = link_.receive_drops();

  TrialResult result{.rate = load.rate};
  talk(load, result);
  await_copies(from_seconds(load.wait_seconds), result);

  const Tally& tally = ledger_.tally();
  result.expected = tally.expected;
  result.received = tally.received;
  result.duplicated = tally.duplicated;
  result.reordered = tally.reordered;
  result.corrupt = tally.corrupt + link_.damaged_frames() - damaged_before;
  result.p50 = tally.latency.quantile(0.5);
  result.p99 = tally.latency.quantile(0.99);
  result.max = tally.latency.max();
  result.own_receive_drops = link_.receive_drops() - drops_before;
  return result;
}

void Trials::talk(const Load& load, TrialResult& result) {
  const auto total =
      static_cast<std::uint64_t>(std::max(1.0, std::round(load.rate * load.seconds)));
  const std::uint64_t sent_before = link_.media_sent();
  const Instant start = listened_ = link_.now();
  const Instant give_up = start + from_seconds(1.1 * load.seconds);
  Pacer pacer{load.rate, start};
  Progress progress;

  Instant now = start;
  for (; pacer.taken() < total && now < give_up && !stop_signal; now = listen(result)) {
    // Receiving comes first: what we dropped ourselves would say nothing about the relay.
    if (!link_.is_behind() && link_.has_sent_all()) {
      const auto room = std::min<std::uint64_t>(net::Transmitter::batch, total - pacer.taken());
      for (std::uint64_t count = pacer.take(now, room); count > 0; --count) {
        const Ledger::Packet packet = ledger_.next_packet(now);
        link_.send(headers_[packet.flow], packet.bytes, net::Traffic::media);
      }
    }
    link_.flush();
    progress.show("{:.1f} of {} s at {:.0f} per second: {} sent, {} of {} copies back",
                  Seconds{now - start}.count(), load.seconds, load.rate, pacer.taken(),
                  ledger_.tally().received, ledger_.tally().expected);
  }
  for (; !link_.has_sent_all(); now = listen(result)) link_.flush();

  // The last packet's share of the time ends after it has left.
  const double scheduled = static_cast<double>(std::max(pacer.taken(), 1UL)) / load.rate;
  result.seconds = std::max(Seconds{now - start}.count(), scheduled);
  result.offered = link_.media_sent() - sent_before;
  result.own_send_drops = pacer.taken() - result.offered;
}

void Trials::await_copies(Duration silence, TrialResult& result) {
  constexpr Duration wait_for_duplicates = 10ms;
  const Tally& tally = ledger_.tally();
  Instant last_copy = link_.now();
  for (std::uint64_t received = tally.received;;) {
    const Instant now = listen(result);
    link_.flush();
    if (std::exchange(received, tally.received) != tally.received) last_copy = now;
    if (now - last_copy > (received == tally.expected ? wait_for_duplicates : silence)) return;
  }
}

Instant Trials::listen(TrialResult& result) {
  const auto copies = link_.receive();
  const Instant now = link_.now();
  for (const net::Frame& copy : copies) ledger_.check(copy, now);
  result.longest_pause = std::max(result.longest_pause, now - std::exchange(listened_, now));
  return now;
}

}  // namespace burst::gen
