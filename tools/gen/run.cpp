#include "burst/start_error.hpp"
#include "tools/gen/console.hpp"
#include "tools/gen/trial.hpp"

namespace burst::gen {
namespace {

// RFC 2544 §26.1. The asked rate is tried first, then the interval is halved.
SearchResult search(Trials& trials, const RunOptions& options) {
  SearchResult result;
  Load load = options.load;
  double passed = 0;
  double failed = load.rate;
  while (true) {
    const TrialResult& trial = result.trials.emplace_back(trials.run(load));
    if (stop_signal) return result;
    if (!options.json) fmt::print("{}\n", one_line(trial));
    if (trial.is_clean() && trial.rate_reached()) {
      passed = load.rate;
      result.best = trial;
    } else {
      // A rate far beyond our own reach would take many trials to come down from.
      failed = std::min(load.rate, 2 * trial.per_second(trial.offered));
    }
    load.rate = std::floor((passed + failed) / 2);
    const bool is_precise = failed - passed <= failed * options.resolution_percent / 100;
    const bool is_dead = trial.received == 0;
    if (is_precise || is_dead || load.rate <= passed || load.rate * load.seconds < 1) return result;
  }
}

}  // namespace

bool run(const RunOptions& options) {
  const IpAddress& own = options.link.address.address;
  const Relay relay = options.flows_file.empty() ? Relay::ours : Relay::foreign;
  Flows flows = relay == Relay::foreign ? read_flows(options.flows_file, own) : Flows{};

  Link link{options.link};
  if (const std::size_t max = link.host().mtu + net::ethernet::size;
      options.load.frame_size > max) {
    throw StartError{"--frame: {} carries at most {} bytes", options.link.interface, max};
  }
  std::optional<Sessions> sessions;
  if (relay == Relay::ours) {
    flows = sessions.emplace(options.scenario, [&] { link.idle(); }).create(own);
    take_floors(link, flows);
  }
  shuffle(flows);
  Trials trials{link, flows, options.load.frame_size, relay};

  const auto print = [&](const auto& result) {
    print_result(result, options.json);
    std::fflush(stdout);  // Deleting the sessions can take a while.
  };
  if (options.search) {
    const SearchResult result = search(trials, options);
    print(result);
    return result.best.has_value();
  }
  const TrialResult result = trials.run(options.load);
  print(result);
  return result.is_clean();
}

}  // namespace burst::gen
