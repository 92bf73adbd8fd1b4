#include "bench/testbed.hpp"

#include <fmt/core.h>
#include <rte_launch.h>

#include "bench/null_port.hpp"
#include "dataplane/relay/crew.hpp"

namespace burst::bench {
namespace {

using namespace std::chrono_literals;

// Members are behind a router, as a carrier's are.
control::Network network() {
  const IpAddress gateway = control::parse_ip("192.0.2.254").value();
  const IpAddress gateway6 = control::parse_ip("2001:db8::ffff").value();
  const Mac router{{2, 0, 0, 0, 0, 2}};
  return {.ipv4 = {control::parse_prefix("192.0.2.1/24").value(), gateway},
          .ipv6 = {control::parse_prefix("2001:db8::1/64").value(), gateway6},
          .static_neighbours = {{gateway, router}, {gateway6, router}}};
}

relay::Setup setup_for(const Workload& workload) {
  const net::Port& port = null_port();
  return {network().on(port.host()),
          network().ports,
          {},
          port.id(),
          port.pool(),
          workload.workers,
          workload.workers,
          true,
          std::max<std::size_t>(workload.sessions, control::NodeLimits{}.sessions)};
}

std::unique_ptr<control::MemberSpec> member(std::uint32_t number, bool talks, bool ipv6) {
  IpAddress address = control::parse_ip(ipv6 ? "2001:db8:1::" : "10.0.0.0").value();
  store_be32(&address.octets[12], 0x0a00'0001 + number);
  return std::make_unique<control::MemberSpec>(control::MemberSpec{
      .uri = fmt::format("sip:{}@example.com", number),
      .streams = {{"audio", {address, 4000}}},
      .floors = {{.name = "main", .address = {address, 4002}, .request = talks}},
      .ssrc = static_cast<std::uint32_t>(mix(number + 1))});
}

unsigned talker_of(std::uint32_t session_ssrc, const Workload& workload) {
  return mix(session_ssrc) % (workload.listeners + 1);
}

}  // namespace

Testbed::Testbed(const Workload& its_workload)
    : workload{its_workload},
      setup{setup_for(workload)},
      channels_{relay::make_channels(workload.workers)},
      node_{network(),
            {control::NodeLimits::sessions_max, control::NodeLimits::members_max},
            channels_} {
  for (unsigned worker = 0; worker < workload.workers; ++worker) {
    lanes_.push_back({std::make_unique<relay::Worker>(setup, worker, channels_, paused_at_)});
  }
  std::vector<std::vector<Sender>> talkers_by_queue(workload.workers);
  for (unsigned n = 0; n < workload.sessions; ++n) {
    const control::SessionRecord& session = add_session(true);
    talkers_by_queue[other_end(session.worker)].push_back(sender_of(session, 0));
  }
  for (unsigned queue = 0; queue < workload.workers; ++queue) {
    lanes_[queue].tape =
        std::make_unique<Tape>(setup, queue, talkers_by_queue[queue], workload.rtp_size);
  }
}

Testbed::~Testbed() = default;

const control::SessionRecord& Testbed::add_session(bool talks) {
  const auto number = static_cast<std::uint32_t>(node_.registry.sessions().size());
  const std::uint32_t ssrc = number + 1;
  control::SessionEdit edit{control::SessionSpec{
      .ssrc = ssrc,
      .streams = {{"audio", control::MediaKind::audio, "main", 46, 16'000, 100'000'000}},
      .floors = {{"main", {.timers = {.stop_talking = 1h}}}}}};
  const unsigned members = workload.listeners + 1;
  for (unsigned n = 0; n < members; ++n) {
    edit.members.push_back(
        {std::to_string(n),
         member(number * members + n, talks && n == talker_of(ssrc, workload), workload.ipv6)});
  }
  const auto& session = node_.registry.edit(std::to_string(number), std::move(edit));
  while (lanes_[session.worker].worker->turn(paused_at_)) continue;
  node_.advance(paused_at_);
  return session;
}

Sender Testbed::add_idle_session() { return sender_of(add_session(false), 1); }

Sender Testbed::sender_of(const control::SessionRecord& session, std::size_t leg) const {
  const unsigned talker = talker_of(session.spec.ssrc.value(), workload);
  const relay::Route& route = session.find_member(std::to_string(talker))->legs[leg].route;
  return {route.peer,
          {node_.network.own_address_for(route.peer.address), route.local_port},
          route.ssrc.value()};
}

void Testbed::resume_clock() noexcept { clock_ = {}; }

void Testbed::relay(std::uint64_t packets) noexcept {
  packets_wanted_ = tape().released() + packets;
  const auto second_lane = [](void* testbed) {
    return static_cast<Testbed*>(testbed)->run_lane(1), 0;
  };
  resume_clock();
  if (workload.workers > 1) rte_eal_remote_launch(second_lane, this, 1);
  run_lane(0);
  rte_eal_mp_wait_lcore();
  pause_clock();
}

// The tape runs a window ahead of the copies: far enough to keep every burst full, and not so far
// that a hand-off ring or a backlog overflows. If copies go missing, time ends the run.
void Testbed::run_lane(unsigned worker) noexcept {
  const std::uint64_t window = workload.handed_off ? handoff_ring_size / 2 : 4 * rx_burst_max;
  const auto done_by = [&](unsigned owner) {
    return channels_[owner]->counters.media_out.value() / workload.listeners;
  };
  const Lane& lane = lanes_[worker];
  const Instant give_up = now() + 10s;
  for (Instant time = now(); time < give_up; time = now()) {
    lane.tape->release_up_to(std::min(done_by(other_end(worker)) + window, packets_wanted_));
    if (lane.worker->turn(time)) continue;
    if (std::min(done_by(worker), done_by(other_end(worker))) >= packets_wanted_) return;
  }
}

Tally Testbed::tally() const noexcept {
  Tally tally;
  for (unsigned worker = 0; worker < workload.workers; ++worker) {
    tally.offered += lanes_[worker].tape->released();
    tally.accepted += channels_[worker]->counters.outcomes[Outcome::media].value();
    tally.copies += channels_[worker]->counters.media_out.value();
  }
  return tally;
}

}  // namespace burst::bench
