#include "bench/testbed.hpp"

#include <rte_launch.h>

#include "bench/site.hpp"
#include "dataplane/relay/crew.hpp"

namespace burst::bench {
namespace {

using namespace std::chrono_literals;

unsigned talker_of(std::uint32_t session_ssrc, const Workload& workload) {
  return mix(session_ssrc) % (workload.listeners + 1);
}

}  // namespace

Testbed::Testbed(const Workload& its_workload)
    : workload{its_workload},
      setup{setup_for(workload.workers, workload.sessions)},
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
    if (workload.port_keeps_mbufs) lanes_[queue].tx_ring = std::make_unique<TxRing>(setup, queue);
  }
}

Testbed::~Testbed() = default;

const control::SessionRecord& Testbed::add_session(bool talks) {
  const auto number = static_cast<std::uint32_t>(node_.registry.sessions().size());
  const std::uint32_t ssrc = number + 1;
  control::SessionEdit edit{session_spec(ssrc)};
  if (!workload.repeats_idle) edit.spec->floors.front().settings.timers.repeat_idle = {};
  const unsigned members = workload.listeners + 1;
  for (unsigned n = 0; n < members; ++n) {
    auto member = member_spec(number * members + n, workload.ipv6);
    member->protocol = workload.dialect;
    member->floors.front().request = talks && n == talker_of(ssrc, workload);
    edit.members.push_back({std::to_string(n), std::move(member)});
  }
  const auto& session = node_.registry.edit(std::to_string(number), std::move(edit));
  while (lanes_[session.worker].worker->turn(paused_at_)) continue;
  node_.advance(paused_at_);
  return session;
}

Sender Testbed::add_idle_session() { return sender_of(add_session(false), 1); }

std::vector<Sender> Testbed::talkers_on_floor_ports() const {
  std::vector<Sender> talkers;
  for (const auto& [name, session] : node_.registry.sessions())
    talkers.push_back(sender_of(session, 1));
  return talkers;
}

void Testbed::rest(Duration time) {
  paused_at_ += time;
  while (channels_.front()->reports.read_available() > 0) node_.advance(paused_at_);
}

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
