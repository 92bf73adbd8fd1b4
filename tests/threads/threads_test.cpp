// For ThreadSanitizer: workers on threads of their own, against the control state under churn.
// The test adds no order between the threads, since that would hide races. So each worker's thread
// feeds and drains its own queue, from frames made beforehand, and naps without the doorbell.
#include <gtest/gtest.h>

#include <thread>

#include "control/api/routes.hpp"
#include "dataplane/relay/crew.hpp"
#include "dataplane/relay/worker.hpp"
#include "tests/fuzz/mixed_session.hpp"
#include "tests/support/require.hpp"
#include "tests/support/rig.hpp"
#include "tests/threads/pool_order.hpp"

namespace burst::test {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr unsigned workers = 2;
constexpr std::array<std::uint32_t, workers> session_ssrcs{2, 1};
static_assert(worker_of_shard(shard_of_ssrc(session_ssrcs[0]), workers) == 0 &&
              worker_of_shard(shard_of_ssrc(session_ssrcs[1]), workers) == 1);

class Threads : public testing::Test {
 protected:
  Threads() {
    const net::Port& port = link_.port();
    reveal_pool_order(*port.pool());
    const relay::Setup setup{.host = node_.network.on({mac_of(node_.network.ipv4.own.address)}),
                             .ports = node_.network.ports,
                             .port_id = port.id(),
                             .pool = port.pool(),
                             .workers = workers,
                             .rx_queues = workers,
                             .message_interval = 1us};
    for (unsigned index = 0; index < workers; ++index) {
      workers_.push_back(std::make_unique<relay::Worker>(setup, index, channels_, now()));
    }
  }

  // Every worker gets all the frames, so the one that does not own the session hands them off.
  void start(const std::vector<Octets>& frames) {
    threads_.clear();
    for (unsigned index = 0; index < workers; ++index) {
      threads_.emplace_back([this, index, frames](const std::stop_token& stop) {
        for (std::size_t next = 0; !stop.stop_requested(); std::this_thread::sleep_for(200us)) {
          for (unsigned n = 0; n < 4 && !frames.empty(); ++n) {
            link_.inject(frames[next++ % frames.size()], index);
          }
          workers_[index]->turn(now());
          link_.drain(index);
        }
      });
    }
  }

  template <class Condition>
  void run_until(Condition holds) {
    for (const Instant deadline = now() + 60s; !holds(); std::this_thread::sleep_for(200us)) {
      require(now() < deadline, "the workers make progress");
      node_.advance(now());
    }
  }

  Answer call(std::string method, std::string target, std::string body = {}) {
    const Answer answer;
    control::dispatch(node_, {}, {method, target, {}, body}, answer.receiver());
    run_until([&] { return answer.has_come(); });
    return answer;
  }

  std::vector<Octets> frames_for(const Answer& session) const {
    const IpAddress peer6 = ip("2001:db8::11"), relay6 = node_.network.ipv6.own.address;
    std::vector<Octets> frames{frame_of(Discovery{Discovery::advertisement, peer6, relay6, peer6})};
    for (const char* host : {"10.0.1.1", "10.0.1.4", "10.0.0.254"}) {
      frames.push_back(frame_of(Arp{Arp::reply, ip(host), node_.network.ipv4.own.address}));
    }
    for (const Datagram& datagram : mixed_traffic(session)) frames.push_back(frame_of(datagram));
    return frames;
  }

  void churn(const std::string& path, unsigned worker) {
    const Counters& counters = channels_[worker]->counters;
    const std::uint64_t copies = counters.media_out.value();
    start(frames_for(call("PUT", path, mixed_session(session_ssrcs[worker]))));
    run_until([&] { return counters.media_out.value() > copies; });
    call("GET", path + "/capture?seconds=1&packets=40");
    for (unsigned n = 1; n <= mixed_members; ++n) {
      const std::string member = fmt::format("{}/members/{}", path, n);
      call("POST", path + "/floors/main/grant", fmt::format(R"({{"member": "{}"}})", n));
      call("PATCH", member, R"({"hold": true, "name": "Another"})");
      call("GET", member + "/status");
      call("DELETE", member);
      call("PUT", member, mixed_member(n));
    }
    call("PATCH", path, R"({"streams": {"audio": {"dscp": 10}}})");
    call("PUT", "/v1/neighbours/10.0.1.1", R"({"mac": "02:00:00:00:00:09"})");
    call("PUT", "/v1/congestion", R"({"shed": "none"})");
    call("GET", path);
    call("DELETE", "/v1/neighbours/10.0.1.1");
    call("DELETE", path);
  }

  Instant now() const { return Instant{Clock::now() - start_}; }

  const Clock::time_point start_ = Clock::now();
  RingPort link_{workers, 4095};
  const relay::Channels channels_ = relay::make_channels(workers);
  control::Node node_{dual_stack().network, {}, channels_};
  std::vector<std::unique_ptr<relay::Worker>> workers_;
  std::vector<std::jthread> threads_;
};

TEST_F(Threads, ShareNothingButTheirChannels) {
  start({});
  for (unsigned round = 0; round < 6; ++round) churn("/v1/sessions/s", round % workers);
  threads_.clear();

  for (const auto& channel : channels_) {
    EXPECT_GT(channel->counters.handoffs.value(), 0U);
    for (const Outcome outcome : {Outcome::media, Outcome::floor, Outcome::rtcp, Outcome::link}) {
      EXPECT_GT(channel->counters.outcomes[outcome].value(), 0U) << name_of(outcome);
    }
  }
}

}  // namespace
}  // namespace burst::test
