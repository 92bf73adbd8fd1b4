// burstctl check-nic: under traffic, does the port steer, and do its counters and the workers'
// agree?
#include <thread>

#include "tools/ctl/doctor/findings.hpp"
#include "tools/ctl/top/exporter.hpp"

namespace burst::ctl {
namespace {

class TrafficCheck {
 public:
  TrafficCheck(const Scrape& before, Scrape after, double seconds)
      : now_{std::move(after)}, gain_{now_.gain_since(before)}, seconds_{seconds} {}

  std::vector<Finding> run() && {
    link();
    if (gain_.sum("media_in_total") == 0) {
      add(Verdict::fault, "traffic", "no talker's packet has arrived",
          "Run this while calls or burstgen load the relay");
      return std::move(findings_);
    }
    steering();
    agree("received", "port_rx_packets_total", "the port", "rx_packets_total", "the workers");
    agree("handled", "rx_packets_total", "received", "rx_outcomes_total", "with an outcome");
    agree("sent", "tx_packets_total", "the workers", "port_tx_packets_total", "the port");
    losses();
    return std::move(findings_);
  }

 private:
  void add(Verdict verdict, const char* subject, std::string fact, std::string remedy = {}) {
    findings_.push_back({verdict, subject, std::move(fact), std::move(remedy)});
  }

  std::string label_of(const char* state, const char* label) const {
    for (const auto& [name, value] : now_.sum_by(state, label)) {
      if (value > 0) return name;
    }
    return "unknown";
  }

  void link() {
    const std::string driver = label_of("port_info", "driver");
    if (now_.sum("link_up") == 0) {
      add(Verdict::fault, "link", "it is down", "Check the cable and the switch");
    } else if (now_.sum("port_stalled") > 0 || gain_.sum("port_restarts_total") > 0) {
      add(Verdict::fault, "link", "the port has stalled or been reset", "Read the relay's log");
    } else {
      add(Verdict::ok, "link", "it is up, on " + driver);
    }
  }

  void steering() {
    constexpr double samples_min = 100, misplaced_share_max = 0.1;
    if (now_.sum_by("rx_packets_total", "worker").size() == 1) {
      return add(Verdict::ok, "steering", "one worker needs none");
    }
    const std::string way = label_of("steering_way", "way");
    const std::string crossing =
        format("{:.0f}% of the frames cross to another worker",
               100 * gain_.sum("handoffs_total") / gain_.sum("rx_packets_total"));
    if (const double failed = now_.sum("steering_fallbacks_total"); failed > 0) {
      add(Verdict::warning, "steering",
          format("ways that the NIC accepted and did not follow: {}", failed),
          "The relay's log names them");
    }
    if (way == "none") {
      return add(Verdict::warning, "steering", "there is none, and " + crossing,
                 "Calls work, but each such frame costs two workers");
    }
    const double samples = gain_.sum("steering_samples_total");
    const double misplaced = gain_.sum("steering_misplaced_total");
    const std::string fact = format("{}: {} of {} samples arrived as planned; {}", way,
                                    samples - misplaced, samples, crossing);
    if (samples < samples_min) {
      add(Verdict::warning, "steering", fact,
          "Too few to judge: send more, of a kind that it steers");
    } else if (misplaced > misplaced_share_max * samples) {
      add(Verdict::fault, "steering", fact, "Set dataplane.steering to auto, or to another way");
    } else {
      add(Verdict::ok, "steering", fact);
    }
  }

  // The two are read at slightly different times, and some frames are in the queues between them.
  void agree(const char* subject, const char* first, const char* first_name, const char* second,
             const char* second_name) {
    constexpr double frames_in_flight = 64, skew_s = 0.05;
    const double one = gain_.sum(first);
    const double other = gain_.sum(second);
    const std::string fact = format("{} {}, {} {}", first_name, one, second_name, other);
    if (std::abs(one - other) <= frames_in_flight + skew_s * one / seconds_) {
      return add(Verdict::ok, subject, fact);
    }
    add(Verdict::fault, subject, fact,
        "Frames are lost uncounted, or the driver counts late: repeat it under a steady load");
  }

  void losses() {
    std::string lost;
    const auto note = [&](const std::string& name, double count) {
      if (count > 0) lost += format("{}{} {}", lost.empty() ? "" : ", ", name, count);
    };
    for (const char* name : {"rx_missed", "rx_errors", "rx_no_mbuf", "tx_errors"}) {
      note(name, gain_.sum(format("port_{}_total", name)));
    }
    auto drops = gain_.sum_by("drops_total", "reason");
    for (const char* reason : {"tx_full", "no_mbuf", "handoff_full", "bad_checksum"}) {
      note(reason, drops[reason]);
    }
    lost.empty()
        ? add(Verdict::ok, "lost", "nothing")
        : add(Verdict::fault, "lost", lost, "Lower the load; if it stays, suspect the NIC");
  }

  const Scrape now_;
  const Scrape gain_;
  const double seconds_;
  std::vector<Finding> findings_;
};

}  // namespace

void check_nic(const Common& common, const NicCheckOptions& options) {
  Exporter exporter{options.metrics.empty() ? metrics_url_beside(common.api.url) : options.metrics};
  const Scrape before = exporter.read().scrape;
  std::this_thread::sleep_for(std::chrono::seconds{options.seconds});
  present_findings(common,
                   TrafficCheck{before, exporter.read().scrape, 1.0 * options.seconds}.run(),
                   "the port has not passed");
}

}  // namespace burst::ctl
