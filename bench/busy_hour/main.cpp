// A busy hour, run in rounds on command, so that a driver can interleave several of them.
#include <fmt/core.h>

#include <iostream>

#include "bench/busy_hour/hour.hpp"

namespace {

using namespace burst;

float percentile(std::vector<float>& samples, unsigned percent) {
  if (samples.empty()) return 0;
  const auto nth = samples.begin() + static_cast<long>((samples.size() - 1) * percent / 100);
  std::nth_element(samples.begin(), nth, samples.end());
  return *nth;
}

void print(bench::BusyHour::Round round) {
  const auto seconds = [](Duration time) { return std::chrono::duration<double>{time}.count(); };
  std::cout << fmt::format(R"({{"groups_s": {}, "worker_s": {}, "control_s": {}, "copies": {}, )"
                           R"("events_lost": {}, "last_copy_p50_us": {}, "last_copy_p99_us": {}, )"
                           R"("granted_p50_us": {}, "granted_p99_us": {}}})",
                           seconds(round.groups_time), seconds(round.worker_time),
                           seconds(round.control_time), round.copies, round.events_lost,
                           percentile(round.last_copy_us, 50), percentile(round.last_copy_us, 99),
                           percentile(round.granted_us, 50), percentile(round.granted_us, 99))
            << std::endl;
}

}  // namespace

int main(int argc, char** argv) try {
  const auto groups = argc == 3 ? control::parse_unsigned(argv[1]).value_or(0) : 0;
  const std::string_view talkers = argc == 3 ? argv[2] : "";
  if (groups == 0 || groups > control::NodeLimits::sessions_max / 2 ||
      (talkers != "turns" && talkers != "steady")) {
    std::cerr << "usage: busy_rounds GROUPS turns|steady, then for each round on standard input "
                 "its group steps and its speed, or 0 for no limit\n";
    return 2;
  }
  bench::BusyHour hour{{static_cast<unsigned>(groups), talkers == "turns"}};
  std::cout << "ready" << std::endl;

  std::uint64_t group_steps = 0;
  for (double speed = 0; std::cin >> group_steps >> speed;) {
    print(hour.play(group_steps, speed > 0 ? std::optional{speed} : std::nullopt));
  }
  std::_Exit(0);  // Freeing a million members would take seconds.
} catch (const std::exception& error) {
  std::cerr << "busy_rounds: " << error.what() << std::endl;
  return 1;
}
