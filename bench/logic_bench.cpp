// The parts that need no port: codec, floor transitions and timers.
#include <random>

#include "bench/cases.hpp"
#include "burst/floor/floor.hpp"
#include "burst/floor/group.hpp"
#include "burst/wire/mbcp.hpp"
#include "dataplane/relay/timer_wheel.hpp"

namespace burst::bench {
namespace {

using namespace std::chrono_literals;

const wire::FloorPacket taken{
    1, wire::Taken{.talker_ssrc = 2, .uri = "sip:alice@example.com", .name = "Alice"}};

void encode_taken(benchmark::State& state) {
  wire::MessageBuffer buffer;
  for (auto _ : state) benchmark::DoNotOptimize(wire::encode_mbcp(taken, {}, buffer));
}
BENCHMARK(encode_taken);

void decode_taken(benchmark::State& state) {
  wire::MessageBuffer buffer;
  const Bytes encoded = wire::encode_mbcp(taken, {}, buffer);
  const auto decode = [&] {
    Bytes rest = encoded;
    return wire::decode_mbcp(wire::take_rtcp(rest).value(), {});
  };
  for (auto _ : state) benchmark::DoNotOptimize(decode());
  if (decode() != taken) fail(state, "the message came back changed");
}
BENCHMARK(decode_taken);

class GrantCounter final : public floor::Actions {
 public:
  virtual ~GrantCounter() = default;

  void send(floor::Floor&, floor::Participant&,
            const wire::FloorMessage& message) noexcept override {
    grants += std::holds_alternative<wire::Granted>(message);
  }
  void announce(floor::Floor&, const floor::Announcement&) noexcept override {}
  void report(floor::Floor&, floor::Event, const floor::Participant*) noexcept override {}

  std::int64_t grants = 0;
};

// One iteration is a whole burst: Request, first packet, Release. So many others wait meanwhile.
void floor_burst(benchmark::State& state) {
  const auto waiting = static_cast<std::size_t>(state.range(0));
  std::vector<floor::Participant> members(waiting + 1);
  GrantCounter out;
  const floor::Step step{Instant{}, out};
  floor::Group group;
  floor::Floor floor{group};
  floor.open({.allow_alone = true}, step);
  group.arrange(floor::Scheme::parallel, std::array{&floor}, step);
  for (floor::Participant& member : members) {
    member.profile.queuing = true;
    floor.join(member);
    floor.receive(member, wire::Request{}, step);
  }

  std::size_t turn = 0;
  for (auto _ : state) {
    floor::Participant& talker = members[turn++ % members.size()];
    floor.admit(talker, 1, step);
    floor.receive(talker, wire::Release{1}, step);
    floor.receive(talker, wire::Request{}, step);
  }
  if (out.grants != static_cast<std::int64_t>(state.iterations()) + 1) {
    fail(state, "a burst was not granted");
  }
}
BENCHMARK(floor_burst)->ArgName("waiting")->Arg(0)->Arg(10)->Arg(100);

// One iteration is a timer that fires and is armed again, among 100,000.
void timer_expiry(benchmark::State& state) {
  Instant now{};
  relay::TimerWheel wheel{now};
  std::vector<relay::TimerWheel::Timer> timers(100'000);
  std::minstd_rand random{1};
  for (auto& timer : timers) wheel.arm(timer, now + random() % 4000 * 1ms);
  for (auto _ : state) {
    relay::TimerWheel::Timer* due = nullptr;
    while (!(due = wheel.pop_due(now))) now += 1ms;
    wheel.arm(*due, now + 4s);
  }
}
BENCHMARK(timer_expiry);

}  // namespace
}  // namespace burst::bench
