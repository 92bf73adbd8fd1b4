#include "tools/gen/report.hpp"

#include <fmt/format.h>

#include <cstdio>

namespace burst::gen {
namespace {

double microseconds(Duration duration) { return static_cast<double>(duration.count()) / 1e3; }

std::string json_fields(const TrialResult& t) {
  return fmt::format(
      R"("rate":{},"seconds":{:.6f},"offered":{},"offered_per_second":{:.1f},"rate_reached":{},)"
      R"("expected_copies":{},"received_copies":{},"copies_per_second":{:.1f},"lost":{},)"
      R"("duplicated":{},"reordered":{},"corrupt":{},)"
      R"("latency_us":{{"p50":{:.1f},"p99":{:.1f},"max":{:.1f}}},)"
      R"("generator":{{"send_drops":{},"receive_drops":{},"longest_pause_us":{:.1f}}})",
      t.rate, t.seconds, t.offered, t.per_second(t.offered), t.rate_reached(), t.expected,
      t.received, t.per_second(t.received), t.lost(), t.duplicated, t.reordered, t.corrupt,
      microseconds(t.p50), microseconds(t.p99), microseconds(t.max), t.own_send_drops,
      t.own_receive_drops, microseconds(t.longest_pause));
}

void print_table(const TrialResult& t) {
  const double lost_share = static_cast<double>(t.lost()) / std::max(1.0, 1.0 * t.expected);
  fmt::print("offered   {} packets in {:.2f} s, {:.0f} per second\n", t.offered, t.seconds,
             t.per_second(t.offered));
  fmt::print("received  {} of {} copies, {:.0f} per second\n", t.received, t.expected,
             t.per_second(t.received));
  fmt::print("faults    {} lost ({:.3g}%), {} duplicated, {} reordered, {} corrupt\n", t.lost(),
             100 * lost_share, t.duplicated, t.reordered, t.corrupt);
  if (t.received == 0) return;
  fmt::print("latency   p50 {:.1f} us, p99 {:.1f} us, max {:.1f} us\n", microseconds(t.p50),
             microseconds(t.p99), microseconds(t.max));
}

std::vector<std::string> own_faults(const TrialResult& t) {
  std::vector<std::string> faults;
  if (!t.rate_reached()) {
    faults.push_back(fmt::format("burstgen reached only {:.0f} of {:.0f} packets per second",
                                 t.per_second(t.offered), t.rate));
  }
  if (t.own_send_drops > 0) {
    faults.push_back(fmt::format("burstgen's port would not send {} packets", t.own_send_drops));
  }
  if (t.own_receive_drops > 0) {
    faults.push_back(fmt::format("burstgen's port dropped {} frames", t.own_receive_drops));
  }
  if (t.lost() > 0 && t.longest_pause > std::chrono::milliseconds{1}) {
    faults.push_back(fmt::format("burstgen left its port unread for up to {:.1f} ms",
                                 microseconds(t.longest_pause) / 1e3));
  }
  return faults;
}

}  // namespace

std::string one_line(const TrialResult& trial) {
  std::string line = fmt::format("{:>10.0f} per second: {} lost, {} corrupt", trial.rate,
                                 trial.lost(), trial.corrupt);
  for (const std::string& fault : own_faults(trial)) line.append("; ").append(fault);
  return line;
}

void print_result(const TrialResult& trial, bool json) {
  for (const std::string& fault : own_faults(trial)) fmt::print(stderr, "warning: {}\n", fault);
  if (!json) return print_table(trial);
  fmt::print("{{{}}}\n", json_fields(trial));
}

void print_result(const SearchResult& search, bool json) {
  const TrialResult& shown = search.best ? *search.best : search.trials.back();
  if (json) {
    std::vector<std::string> trials;
    for (const TrialResult& trial : search.trials) {
      trials.push_back(fmt::format("{{{}}}", json_fields(trial)));
    }
    return fmt::print("{{{},\"lossless_rate\":{},\"trials\":[{}]}}\n", json_fields(shown),
                      search.best ? shown.rate : 0, fmt::join(trials, ","));
  }
  if (!search.best) return fmt::print("no rate was lossless\n");
  fmt::print("lossless  {:.0f} packets per second{}\n", shown.rate,
             search.trials.size() == 1 ? ", and perhaps more: raise --rate" : "");
  print_table(shown);
}

}  // namespace burst::gen
