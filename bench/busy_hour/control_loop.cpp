#include "bench/busy_hour/control_loop.hpp"

#include "bench/null_port.hpp"

namespace burst::bench {

using namespace std::chrono_literals;

ControlLoop::ControlLoop(control::Node& node) : node_{node} {
  control::dispatch(node_, probes_, {"GET", "/v1/events"},
                    [this](control::Response response) { feed_ = std::move(response.feed); });
}

void ControlLoop::start() {
  thread_ = std::jthread{[this](const std::stop_token& stop) { run(stop); }};
}

// At the pace of the daemon's heartbeat.
void ControlLoop::run(const std::stop_token& stop) {
  move_to_other_cpu();
  while (!stop.stop_requested()) {
    const auto start = std::chrono::steady_clock::now();
    turn();
    busy_time_ += std::chrono::steady_clock::now() - start;
    std::this_thread::sleep_for(node_.is_busy() ? 20us : 2000us);
  }
}

bool ControlLoop::turn() {
  const Instant now = now_.load(std::memory_order_relaxed);
  node_.advance(now);
  for (; !visits_.empty() && visits_.front().time <= now; visits_.pop_front()) {
    Visit& visit = visits_.front();
    const control::Reply reply = [this, flag = visit.is_under_way](const auto& response) {
      refusals_ += response.status >= control::Status::invalid;
      *flag = false;
    };
    control::reply_to_failures(reply, [&] {
      control::dispatch(node_, probes_, {visit.method, visit.target, {}, visit.body}, reply);
    });
  }
  return read_events() || node_.is_busy();
}

bool ControlLoop::read_events() {
  constexpr std::string_view floor_event = "\nevent: floor_";
  bool has_read = false;
  for (std::string text; !(text = feed_()).empty(); has_read = true) {
    for (auto at = text.find(floor_event); at != text.npos; at = text.find(floor_event, at + 1)) {
      ++floor_events_read_;
    }
  }
  return has_read;
}

}  // namespace burst::bench
