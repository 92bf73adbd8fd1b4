// The worker's whole loop, from received frames to copies in the null port.
#include <fmt/core.h>

#include "bench/cases.hpp"

namespace burst::bench {
namespace {

using namespace std::chrono_literals;

constexpr unsigned headers_size = net::ethernet::size + net::ipv4::size + net::udp::size;

bool reconcile(benchmark::State& state, const Tally& tally, const Workload& workload) {
  if (tally.reconciles(workload)) return true;
  fail(state, fmt::format("offered {}, accepted {}, copied {}", tally.offered, tally.accepted,
                          tally.copies));
  return false;
}

void throughput(benchmark::State& state, const Workload& workload) {
  Testbed& testbed = testbed_for(workload);
  const Tally before = testbed.tally();
  const unsigned batch = 200'000 / workload.listeners;
  while (state.KeepRunningBatch(std::int64_t{batch} * workload.workers)) testbed.relay(batch);

  const Tally tally = testbed.tally() - before;
  if (!reconcile(state, tally, workload)) return;
  state.counters["copies_per_second"] = {static_cast<double>(tally.copies),
                                         benchmark::Counter::kIsRate};
}

void report(benchmark::State& state, const std::string& name, std::vector<Duration>& samples,
            std::initializer_list<unsigned> percentiles = {50, 99}) {
  std::sort(samples.begin(), samples.end());
  for (const unsigned percent : percentiles) {
    state.counters[fmt::format("{}_p{}_us", name, percent)] =
        std::chrono::duration<double, std::micro>{samples.at((samples.size() - 1) * percent / 100)}
            .count();
  }
}

// A Request and a Release from each of some further sessions.
std::vector<std::vector<std::uint8_t>> floor_script(Testbed& testbed, unsigned sessions) {
  std::vector<std::vector<std::uint8_t>> frames;
  for (unsigned n = 0; n < sessions; ++n) {
    const Sender sender = testbed.add_idle_session();
    for (const auto& message : {wire::FloorMessage{wire::Request{}}, {wire::Release{}}}) {
      wire::MessageBuffer buffer;
      frames.push_back(
          frame_from(sender, testbed.setup, wire::encode_mbcp({sender.ssrc, message}, {}, buffer)));
    }
  }
  return frames;
}

Duration interval_at_half_load(Testbed& testbed) {
  constexpr unsigned packets = 2'000'000;
  const auto start = std::chrono::steady_clock::now();
  testbed.relay(packets);
  return 2 * (std::chrono::steady_clock::now() - start) / packets;
}

// Packets arrive on a schedule, whether the worker is ready or not. A latency runs from that time
// to the end of the turn in which the port took the last copy, or the Granted.
void latency(benchmark::State& state, const Workload& workload) {
  Testbed& testbed = testbed_for(workload);
  const auto script = floor_script(testbed, 256);
  const Duration interval = interval_at_half_load(testbed);
  const Counters& counters = testbed.counters();
  const Tally before = testbed.tally();
  const auto messages_taken = [&, first = counters.outcomes[Outcome::floor].value()] {
    return counters.outcomes[Outcome::floor].value() - first;
  };
  const auto grants_before = counters.floor_events[floor::EventKind::granted].value();

  constexpr Duration length = 2s, message_interval = 250us;
  constexpr std::uint64_t sampled = 16;
  const std::uint64_t packets = length / interval;
  std::vector<Duration> media(packets / sampled + 1), grants(length / message_interval);
  media.clear();  // The pages are touched now, and not during the run.
  grants.clear();

  for (auto _ : state) {
    testbed.resume_clock();
    const Instant start = testbed.now();
    std::uint64_t timed = 0, interjected = 0, answered = 0;
    for (Instant now = start; timed < packets && now < start + 2 * length;) {
      testbed.tape().release_up_to(before.offered +
                                   std::min<std::uint64_t>((now - start) / interval + 1, packets));
      if (interjected == answered && now >= start + interjected * message_interval) {
        testbed.tape().interject(script[interjected++ % script.size()]);
      }
      testbed.turn(now);
      now = testbed.now();
      const std::uint64_t done = (counters.media_out.value() - before.copies) / workload.listeners;
      for (; timed < done; timed += sampled) media.emplace_back(now - start - timed * interval);
      if (messages_taken() == answered) continue;
      if (answered % 2 == 0) grants.emplace_back(now - start - answered * message_interval);
      ++answered;
    }
    testbed.pause_clock();
  }
  testbed.relay(rx_burst_max);

  if (!reconcile(state, testbed.tally() - before, workload)) return;
  if (counters.floor_events[floor::EventKind::granted].value() - grants_before < grants.size()) {
    return fail(state, "not every Request was granted");
  }
  report(state, "last_copy", media);
  report(state, "granted", grants);
}

// How long one turn keeps other sessions waiting, while 10,000 members get Taken, media and Idle.
void longest_turn(benchmark::State& state, const Workload& workload) {
  Testbed& testbed = testbed_for(workload);
  const auto script = floor_script(testbed, 1);
  const Tally before = testbed.tally();
  std::vector<Duration> turns;
  testbed.resume_clock();
  for (auto _ : state) {
    for (const auto& message : script) {
      testbed.tape().release_up_to(testbed.tape().released() + rx_burst_max);
      testbed.tape().interject(message);
      for (Instant start = testbed.now(); testbed.turn(start); start = testbed.now()) {
        turns.push_back(testbed.now() - start);
      }
    }
  }
  testbed.pause_clock();
  if (!reconcile(state, testbed.tally() - before, workload)) return;
  report(state, "turn", turns, {50, 99, 100});
}

std::string name_of(const char* kind, const Workload& workload) {
  return fmt::format(
      "{}/sessions:{}/listeners:{}/frame:{}/workers:{}{}", kind, workload.sessions,
      workload.listeners,
      workload.rtp_size + headers_size + (workload.ipv6 ? net::ipv6::size - net::ipv4::size : 0),
      workload.workers,
      workload.handed_off         ? "/handed_off"
      : workload.port_keeps_mbufs ? "/tx_ring"
      : workload.ipv6             ? "/ipv6"
                                  : "");
}

const bool registered = [] {
  std::vector<Workload> workloads;
  for (const unsigned listeners : {1, 100, 1000}) workloads.push_back({.listeners = listeners});
  for (const unsigned frame : {214, 1242}) workloads.push_back({.rtp_size = frame - headers_size});
  workloads.push_back({.ipv6 = true});
  workloads.push_back({.port_keeps_mbufs = true});
  workloads.push_back({.sessions = 100'000, .port_keeps_mbufs = true});
  workloads.push_back({.workers = 2});
  workloads.push_back({.workers = 2, .handed_off = true});
  for (const unsigned sessions : {1, 10, 100, 1000, 10'000, 100'000}) {
    workloads.push_back({sessions});
  }
  for (const Workload& workload : workloads) {
    benchmark::RegisterBenchmark(name_of("relay", workload).c_str(), throughput, workload)
        ->UseRealTime();
  }
  for (const Workload& workload : {Workload{100'000}, Workload{1000}}) {
    benchmark::RegisterBenchmark(name_of("latency", workload).c_str(), latency, workload)
        ->Iterations(1);
  }
  const Workload largest{1, session_members_max - 1};
  benchmark::RegisterBenchmark(name_of("longest_turn", largest).c_str(), longest_turn, largest)
      ->Iterations(20);
  return true;
}();

}  // namespace

Testbed& testbed_for(const Workload& workload) {
  static Testbed* latest = nullptr;
  if (!latest || latest->workload != workload) {
    delete latest;
    latest = new Testbed{workload};
  }
  return *latest;
}

}  // namespace burst::bench
