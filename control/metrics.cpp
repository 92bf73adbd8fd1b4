#include "control/metrics.hpp"

#include <prometheus/text_serializer.h>

#include <cmath>

#include "control/cluster/etcd_cluster.hpp"

namespace burst::control {
namespace {

using prometheus::ClientMetric;
using prometheus::MetricFamily;
using prometheus::MetricType;

class Scrape {
 public:
  explicit Scrape(const relay::Channels& channels) : channels_{channels} {}

  void gauge(const char* name, const char* help, double value,
             std::vector<ClientMetric::Label> labels = {}) {
    ClientMetric& metric = family(name, help, MetricType::Gauge).metric.emplace_back();
    metric.label = std::move(labels);
    metric.gauge.value = value;
  }

  // A series for each value of the enum, which is 1 for the present one.
  template <class Enum>
  void state(const char* name, const char* help, const char* label, Enum present) {
    MetricFamily& into = family(name, help, MetricType::Gauge);
    for (const std::string_view each : names<Enum>) {
      ClientMetric& metric = into.metric.emplace_back();
      metric.label.push_back({label, std::string{each}});
      metric.gauge.value = each == name_of(present);
    }
  }

  void counter(const char* name, const char* help, std::uint64_t value) {
    family(name, help, MetricType::Counter).metric.emplace_back().counter.value =
        static_cast<double>(value);
  }

  void by_worker(const char* name, const char* help, Counter Counters::*counter) {
    MetricFamily& into = family(name, help, MetricType::Counter);
    for (unsigned worker = 0; worker < channels_.size(); ++worker) {
      add(into, worker, channels_[worker]->counters.*counter);
    }
  }

  template <class Enum>
  void by_worker(const char* name, const char* help, CountersBy<Enum> Counters::*counters,
                 const char* label) {
    MetricFamily& into = family(name, help, MetricType::Counter);
    for (unsigned worker = 0; worker < channels_.size(); ++worker) {
      for (std::size_t key = 0; key < names<Enum>.size(); ++key) {
        add(into, worker, (channels_[worker]->counters.*counters)[static_cast<Enum>(key)])
            .label.push_back({label, std::string{names<Enum>[key]}});
      }
    }
  }

  void by_worker(const char* name, const char* help, Outcome outcome) {
    MetricFamily& into = family(name, help, MetricType::Counter);
    for (unsigned worker = 0; worker < channels_.size(); ++worker) {
      add(into, worker, channels_[worker]->counters.outcomes[outcome]);
    }
  }

  // Over all workers. The histogram counts in millionths of the metric's unit.
  template <class Histogram>
  void histogram(const char* name, const char* help, Histogram Counters::*of) {
    constexpr double unit = 1e6;
    auto& total = family(name, help, MetricType::Histogram).metric.emplace_back().histogram;
    const auto& bounds = Histogram::upper_bounds;
    for (std::size_t n = 0; n <= bounds.size(); ++n) {
      for (const auto& channel : channels_)
        total.sample_count += (channel->counters.*of).buckets[n].value();
      total.bucket.push_back({total.sample_count, n < bounds.size()
                                                      ? static_cast<double>(bounds[n]) / unit
                                                      : HUGE_VAL});
    }
    for (const auto& channel : channels_)
      total.sample_sum += static_cast<double>((channel->counters.*of).sum.value()) / unit;
  }

  std::vector<MetricFamily> families;

 private:
  MetricFamily& family(const char* name, const char* help, MetricType type) {
    return families.emplace_back(MetricFamily{std::string{"burstd_"} + name, help, type, {}});
  }

  static ClientMetric& add(MetricFamily& family, unsigned worker, const Counter& counter) {
    ClientMetric& metric = family.metric.emplace_back();
    metric.label.push_back({"worker", std::to_string(worker)});
    metric.counter.value = static_cast<double>(counter.value());
    return metric;
  }

  const relay::Channels& channels_;
};

void scrape_port(const net::Port& port, Scrape& scrape) {
  const net::PortCounters counted = port.counters();
  scrape.counter("port_rx_packets_total", "Frames that the port received.", counted.rx_packets);
  scrape.counter("port_rx_bytes_total", "Bytes that the port received.", counted.rx_bytes);
  scrape.counter("port_tx_packets_total", "Frames that the port sent.", counted.tx_packets);
  scrape.counter("port_tx_bytes_total", "Bytes that the port sent.", counted.tx_bytes);
  scrape.counter("port_rx_missed_total", "Frames lost to a full RX queue: a worker is behind.",
                 counted.rx_missed);
  scrape.counter("port_rx_errors_total", "Damaged frames.", counted.rx_errors);
  scrape.counter("port_rx_no_mbuf_total", "Times that the driver found the pool empty.",
                 counted.rx_no_mbuf);
  scrape.counter("port_tx_errors_total", "Frames that the port failed to send.", counted.tx_errors);
  if (const auto bond = port.bond_state()) {
    scrape.gauge("bond_links_up", "Members of the bond whose link is up.", bond->links_up);
    scrape.gauge("bond_active_link", "The member that carries the traffic, from 0.", bond->active);
  }
}

void add_messages(Scrape& scrape, const msrp::Tally& tally) {
  scrape.gauge("msrp_connections", "Open MSRP connections.",
               static_cast<double>(tally.connections.value()));
  scrape.counter("msrp_messages_total", "Whole messages taken from senders.",
                 tally.messages.value());
  scrape.counter("msrp_refusals_total", "MSRP requests refused.", tally.refusals.value());
  scrape.counter("msrp_received_bytes_total", "Content taken from senders.",
                 tally.bytes_in.value());
  scrape.counter("msrp_forwarded_bytes_total", "Content queued for recipients.",
                 tally.bytes_out.value());
  scrape.counter("msrp_delivered_total", "Copies that their recipient confirmed.",
                 tally.delivered.value());
  scrape.counter("msrp_undelivered_total", "Copies passed by, refused, lost or never confirmed.",
                 tally.undelivered.value());
  scrape.counter("msrp_cut_off_total", "Connections closed because they had stopped reading.",
                 tally.cut_off.value());
}

void add_cluster(Scrape& scrape, const EtcdCluster& cluster) {
  const auto is_vacant = [](const auto& seat) { return seat.second.empty(); };
  scrape.state("cluster_role", "1 for the role that this node has.", "role", cluster.self().role);
  scrape.gauge("cluster_etcd_reachable", "1 while etcd answers.", cluster.etcd_is_reachable());
  scrape.gauge("cluster_nodes", "Nodes with a lease, as etcd last told.",
               static_cast<double>(cluster.nodes().size()));
  scrape.gauge("cluster_vacant_seats", "Media addresses that no node holds.",
               static_cast<double>(std::ranges::count_if(cluster.seats(), is_vacant)));
  scrape.counter("cluster_takeovers_total", "Seats taken over, after a failure or by order.",
                 cluster.tally().takeovers);
  scrape.counter("cluster_replacements_total", "Times that this node found itself replaced.",
                 cluster.tally().replacements);
}

}  // namespace

std::vector<MetricFamily> Metrics::Collect() const {
  Scrape scrape{channels_};
  scrape.by_worker("rx_packets_total", "Frames received from the port.", &Counters::rx_packets);
  scrape.by_worker(
      "rx_outcomes_total",
      "What became of received frames. Over all workers, they add up to those received.",
      &Counters::outcomes, "outcome");
  scrape.by_worker("tx_packets_total", "Frames that the port took.", &Counters::tx_packets);
  scrape.by_worker("media_in_total", "Media packets accepted from talkers.", Outcome::media);
  scrape.by_worker("media_out_total", "Media copies that the port took.", &Counters::media_out);
  scrape.by_worker("handoffs_total", "Frames passed on to the worker that owns their session.",
                   &Counters::handoffs);
  scrape.by_worker("drops_total",
                   "Frames dropped. wrong_source suggests NAT, no_neighbour a silent next hop, and "
                   "tx_full or no_mbuf overload.",
                   &Counters::drops, "reason");
  scrape.by_worker("floor_events_total", "Decisions of the floor machines.",
                   &Counters::floor_events, "event");
  scrape.by_worker("events_lost_total",
                   "Floor events that the control thread was too slow to take.",
                   &Counters::reports_lost);

  scrape.histogram("listener_loss_ratio", "Packet loss in listeners' RTCP reports.",
                   &Counters::loss_ppm);
  scrape.histogram("listener_jitter_seconds", "Jitter in listeners' RTCP reports.",
                   &Counters::jitter_us);

  if (messages_) add_messages(scrape, *messages_);
  if (cluster_) add_cluster(scrape, *cluster_);
  const Registry& registry = node_.registry;
  scrape.gauge("sessions", "Sessions on this node.",
               static_cast<double>(registry.sessions().size()));
  scrape.gauge("members", "Members of all sessions.", static_cast<double>(registry.members()));
  const Crises::Tally& crises = registry.crises().tally();
  scrape.gauge("crisis_sessions", "Sessions in crisis, from the request on.",
               static_cast<double>(crises.present));
  scrape.counter("crises_total", "Requests for a crisis entity.", crises.requested);
  scrape.counter("crisis_unanswered_total",
                 "Invitations and questions that no crisis entity answered in time.",
                 crises.unanswered);
  if (const Keeper& keeper = node_.keeper; keeper.has_store()) {
    scrape.counter("store_writes_total", "Changes that were stored.", keeper.tally().writes);
    scrape.counter("store_failures_total", "Changes that could not be stored.",
                   keeper.tally().failures);
    scrape.gauge("store_unsaved_sessions", "Sessions that may differ from what is stored.",
                 static_cast<double>(keeper.unsaved()));
  }
  scrape.gauge("draining", "1 while new sessions are refused.", registry.draining());
  scrape.gauge("shedding_priority",
               "The highest priority that congestion denies and revokes, or 0.",
               static_cast<double>(std::max(node_.shedding.ordered(), node_.shedding.detected())));
  scrape.gauge("link_up", "1 while the port's link is up.", port_.link_is_up());
  scrape.gauge("mbufs_in_use",
               "Packet buffers out of the pool, those in the port's queues included.",
               port_.mbufs_in_use());
  scrape_port(port_, scrape);
  scrape.gauge("build_info", "The running version.", 1, {{"version", BURST_VERSION}});
  return std::move(scrape.families);
}

std::string Metrics::text() const { return prometheus::TextSerializer{}.Serialize(Collect()); }

}  // namespace burst::control
