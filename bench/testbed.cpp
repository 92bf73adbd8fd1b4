#include "bench/testbed.hpp"

#include <fmt/core.h>

#include "bench/null_port.hpp"
#include "dataplane/relay/crew.hpp"

namespace burst::bench {
namespace {

using namespace std::chrono_literals;

// Members are behind a router, as a carrier's are.
control::Network network() {
  const IpAddress gateway = control::parse_ip("192.0.2.254").value();
  return {.ipv4 = {control::parse_prefix("192.0.2.1/24").value(), gateway},
          .static_neighbours = {{gateway, Mac{{2, 0, 0, 0, 0, 2}}}}};
}

relay::Setup setup() {
  const net::Port& port = null_port();
  net::Host host = port.host();
  host.ipv4 = network().ipv4.own.address;
  return {host, network().ports, {}, port.id(), port.pool(), 1, 1};
}

std::unique_ptr<control::MemberSpec> member(std::uint32_t number, bool talks) {
  std::array<std::uint8_t, 4> octets{};
  store_be32(octets.data(), 0x0a00'0001 + number);
  const IpAddress address = IpAddress::from_ipv4(octets.data());
  return std::make_unique<control::MemberSpec>(control::MemberSpec{
      .uri = fmt::format("sip:{}@example.com", number),
      .streams = {{"audio", {address, 4000}}},
      .floors = {{.name = "main", .address = {address, 4002}, .request = talks}},
      .ssrc = static_cast<std::uint32_t>(mix(number + 1))});
}

}  // namespace

Testbed::Testbed(const Workload& workload)
    : workload_{workload},
      setup_{setup()},
      channels_{relay::make_channels(1)},
      node_{network(),
            {control::NodeLimits::sessions_max, control::NodeLimits::members_max},
            channels_},
      worker_{std::make_unique<relay::Worker>(setup_, 0, channels_, now_)} {
  std::vector<Talker> talkers;
  for (unsigned number = 0; number < workload.sessions; ++number) create_session(number, talkers);
  tape_ = std::make_unique<Tape>(setup_, 0, std::move(talkers), workload.frame_size);
}

Testbed::~Testbed() = default;

void Testbed::create_session(unsigned number, std::vector<Talker>& talkers) {
  control::SessionEdit edit{
      control::SessionSpec{.ssrc = number + 1,
                           .streams = {{"audio", control::MediaKind::audio, "main", 46}},
                           .floors = {{"main", {.timers = {.stop_talking = 1h}}}}}};
  const unsigned members = workload_.listeners + 1;
  const unsigned talker = mix(number + 1) % members;
  for (unsigned n = 0; n < members; ++n) {
    edit.members.push_back({std::to_string(n), member(number * members + n, n == talker)});
  }
  const auto& session = node_.registry.edit(std::to_string(number), std::move(edit));
  const relay::Route& route = session.find_member(std::to_string(talker))->legs.front().route;
  talkers.push_back({route.peer, route.local_port, route.ssrc.value()});
  settle();
}

void Testbed::settle() {
  while (worker_->turn(now_)) continue;
  node_.advance(now_);
}

// The worker's time passes only in here, so no floor times out between two measurements.
void Testbed::relay(std::uint64_t packets) noexcept {
  const relay::TscClock clock;
  const Duration before = now_.time_since_epoch();
  const auto turn = [&] { return worker_->turn(now_ = clock.now() + before); };

  // A large audience is served over many turns, and more input meanwhile would be overload.
  const std::uint64_t at_once = workload_.listeners < fan_out_slice ? packets : rx_burst_max;
  for (std::uint64_t released = 0; released < packets; released += at_once) {
    tape_->release(std::min(at_once, packets - released));
    while (turn()) continue;
  }
}

Tally Testbed::tally() const noexcept {
  const Counters& counters = channels_.front()->counters;
  return {tape_->released(), counters.outcomes[Outcome::media].value(), counters.media_out.value()};
}

}  // namespace burst::bench
