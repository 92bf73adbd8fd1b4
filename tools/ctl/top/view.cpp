#include "tools/ctl/top/view.hpp"

#include <algorithm>

#include "tools/common/table.hpp"

namespace burst::ctl {
namespace {

struct Rate {
  const char* counter;
  const char* key;
};

constexpr Rate worker_rates[] = {
    {"rx_packets_total", "rx_per_s"},     {"tx_packets_total", "tx_per_s"},
    {"media_in_total", "media_in_per_s"}, {"media_out_total", "media_out_per_s"},
    {"handoffs_total", "handoffs_per_s"}, {"drops_total", "drops_per_s"}};

std::uint64_t whole(double value) { return static_cast<std::uint64_t>(value); }

Document summarise_workers(const Scrape& gain, double seconds) {
  std::vector<Document> workers(gain.sum_by("rx_packets_total", "worker").size());
  const auto busy = gain.sum_by("worker_busy_seconds_total", "worker");
  for (std::size_t n = 0; n < workers.size(); ++n) {
    const std::string label = std::to_string(n);
    workers[n].set({"worker"}, n);
    if (busy.contains(label)) workers[n].set({"busy"}, std::min(1.0, busy.at(label) / seconds));
    for (const Rate& rate : worker_rates) {
      workers[n].set({rate.key}, gain.sum_by(rate.counter, "worker")[label] / seconds);
    }
  }
  return Document::list(workers);
}

// Those that the port counts never reach a worker, but the operator wants them in one list.
std::map<std::string, double> drops_in(const Scrape& scrape) {
  std::map<std::string, double> drops = scrape.sum_by("drops_total", "reason");
  for (const std::string name :
       {"port_rx_missed", "port_rx_errors", "port_rx_no_mbuf", "port_tx_errors"}) {
    drops[name] = scrape.sum(name + "_total");
  }
  return drops;
}

Document summarise_drops(const Scrape& now, const Scrape& gain, double seconds) {
  Document drops;
  auto gained = drops_in(gain);
  for (const auto& [reason, total] : drops_in(now)) {
    if (total == 0) continue;
    drops.set({reason, "per_s"}, gained[reason] / seconds).set({reason, "total"}, whole(total));
  }
  return drops;
}

Document summarise_talkers(const Talkers& talkers, unsigned talkers_max) {
  std::vector<Document> named;
  for (const auto& [place, talker] : talkers.all()) {
    if (named.size() == talkers_max) break;
    Document& entry = named.emplace_back();
    entry.set({"session"}, place.first).set({"floor"}, place.second);
    entry.set({"member"}, talker.member).set({"since"}, talker.since);
  }
  return Document::list(named);
}

std::string rate_text(double per_s) {
  if (per_s >= 1e6) return fmt::format("{:.2f}M", per_s / 1e6);
  if (per_s >= 1e4) return fmt::format("{:.1f}k", per_s / 1e3);
  return fmt::format("{:.{}f}", per_s, per_s > 0 && per_s < 10 ? 1 : 0);
}

std::string headline_of(const Document& summary) {
  std::string line = fmt::format(
      "sessions {}  members {}  talking {}  grants/s {}  denials/s {}  link {}",
      summary["sessions"].text(), summary["members"].text(), summary["talking"].text(),
      rate_text(summary["grants_per_s"].number()), rate_text(summary["denials_per_s"].number()),
      summary["link_up"].is_true() ? "up" : "DOWN");
  if (summary["draining"].is_true()) line += "  DRAINING";
  if (summary["shedding_priority"].number() > 0) line += "  SHEDDING";
  if (summary["crises"].number() > 0) line += "  CRISES " + summary["crises"].text();
  return line + '\n';
}

std::string workers_view(const Document& summary) {
  tools::Table table{"WORKER",     "BUSY",        "RX/s",        "TX/s",
                     "MEDIA IN/s", "MEDIA OUT/s", "HAND-OFFS/s", "DROPS/s"};
  for (const Document& worker : summary["workers"].elements()) {
    const Document busy = worker["busy"];
    tools::Table::Row row{worker["worker"].text(),
                          busy.exists() ? fmt::format("{:.1f}%", 100 * busy.number()) : ""};
    for (const Rate& rate : worker_rates) row.push_back(rate_text(worker[rate.key].number()));
    table.add(std::move(row));
  }
  return table.text();
}

std::string drops_view(const Document& summary) {
  auto drops = summary["drops"].fields();
  if (drops.empty()) return "Nothing was dropped.\n";
  std::stable_sort(drops.begin(), drops.end(), [](const auto& one, const auto& other) {
    return one.second["per_s"].number() > other.second["per_s"].number();
  });
  tools::Table table{"DROP", "PER SECOND", "IN ALL"};
  for (const auto& [reason, drop] : drops) {
    table.add({reason, rate_text(drop["per_s"].number()), drop["total"].text()});
  }
  return table.text();
}

std::string talkers_view(const Document& summary) {
  const std::uint64_t talking = whole(summary["talking"].number());
  const std::string since = tools::printable(summary["talkers_known_since"].text());
  const std::string caveat = since.empty() ? "" : "Grants before " + since + " are not known.\n";
  if (talking == 0) return caveat.empty() ? "Nobody talks.\n" : caveat;
  const std::vector<Document> named = summary["talkers"].elements();
  tools::Table table{"SESSION", "FLOOR", "TALKER", "SINCE"};
  for (const Document& each : named) {
    table.add({each["session"].text(), each["floor"].text(), each["member"].text(),
               each["since"].text()});
  }
  const std::uint64_t others = talking - named.size();
  return table.text() + (others ? fmt::format("and {} more\n", others) : "") + caveat;
}

}  // namespace

Document summarise(const Scrape& earlier, const Scrape& now, double seconds, const Talkers& talkers,
                   unsigned talkers_max) {
  const Scrape gain = now.gain_since(earlier);
  auto floor_events = gain.sum_by("floor_events_total", "event");
  return Document{}
      .set({"seconds"}, seconds)
      .set({"sessions"}, whole(now.sum("sessions")))
      .set({"members"}, whole(now.sum("members")))
      .set({"crises"}, whole(now.sum("crisis_sessions")))
      .set({"link_up"}, now.sum("link_up") > 0)
      .set({"draining"}, now.sum("draining") > 0)
      .set({"shedding_priority"}, whole(now.sum("shedding_priority")))
      .set({"grants_per_s"}, floor_events["granted"] / seconds)
      .set({"denials_per_s"}, floor_events["denied"] / seconds)
      .set({"talking"}, talkers.all().size())
      .set({"talkers_known_since"}, talkers.known_since())
      .attach("workers", summarise_workers(gain, seconds))
      .attach("drops", summarise_drops(now, gain, seconds))
      .attach("talkers", summarise_talkers(talkers, talkers_max));
}

std::string top_view(const Document& summary) {
  return fmt::format("{}\n{}\n{}\n{}", headline_of(summary), workers_view(summary),
                     drops_view(summary), talkers_view(summary));
}

}  // namespace burst::ctl
