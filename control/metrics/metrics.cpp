#include "control/metrics/metrics.hpp"

#include <prometheus/text_serializer.h>
#include <rte_mempool.h>
#include <rte_version.h>

#include <boost/asio/io_context.hpp>

#include "control/cluster/etcd_cluster.hpp"
#include "control/metrics/scrape.hpp"

namespace burst::control {
namespace {

void add_workers(Scrape& scrape) {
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
  scrape.by_worker("fragmented_total", "Packets sent in fragments, because of a member's path MTU.",
                   &Counters::fragmented);
  scrape.by_worker("drops_total",
                   "Frames dropped. wrong_source suggests NAT, no_neighbour a silent next hop, and "
                   "tx_full or no_mbuf overload.",
                   &Counters::drops, "reason");
  scrape.by_worker("floor_events_total", "Decisions of the floor machines.",
                   &Counters::floor_events, "event");
  scrape.by_worker("events_lost_total",
                   "Floor events that the control thread was too slow to take.",
                   &Counters::reports_lost);
  scrape.by_worker("worker_turns_total", "Turns of the worker's loop, idle ones included.",
                   &Counters::turns);
  scrape.by_worker("worker_busy_seconds_total", "Time spent in turns that found work.",
                   &Counters::busy_ns, Scrape::billionths);

  scrape.over_workers("forwarding_latency_seconds",
                      "For each media packet, from the start of the turn before the one that took "
                      "it in to the end of that one.",
                      &Counters::forwarding_ns, Scrape::billionths);
  scrape.over_workers("grant_latency_seconds",
                      "For each grant, from the start of the turn before the one that decided it "
                      "to the end of that one.",
                      &Counters::grant_ns, Scrape::billionths);
  scrape.over_workers("listener_loss_ratio", "Packet loss in listeners' RTCP reports.",
                      &Counters::loss_ppm, Scrape::millionths);
  scrape.over_workers("listener_jitter_seconds", "Jitter in listeners' RTCP reports.",
                      &Counters::jitter_us, Scrape::millionths);
}

void add_node(Scrape& scrape, const Node& node) {
  const Registry& registry = node.registry;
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
  if (const Keeper& keeper = node.keeper; keeper.has_store()) {
    scrape.counter("store_writes_total", "Changes that were stored.", keeper.tally().writes);
    scrape.counter("store_failures_total", "Changes that could not be stored.",
                   keeper.tally().failures);
    scrape.gauge("store_unsaved_sessions", "Sessions that may differ from what is stored.",
                 static_cast<double>(keeper.unsaved()));
  }
  scrape.gauge("draining", "1 while new sessions are refused.", registry.draining());
  scrape.gauge("shedding_priority",
               "The highest priority that congestion denies and revokes, or 0.",
               static_cast<double>(std::max(node.shedding.ordered(), node.shedding.detected())));
}

void add_queue_waits(Scrape& scrape, const QueueWaits& waits) {
  scrape.gauge("floor_queued_members", "Members who wait in a floor's queue.",
               static_cast<double>(waits.waiting()));
  scrape.begin_histograms("floor_queue_wait_seconds", "Waits in floor queues, by how they ended.");
  scrape.histogram(waits.granted(), Scrape::millionths, {{"outcome", "granted"}});
  scrape.histogram(waits.abandoned(), Scrape::millionths, {{"outcome", "abandoned"}});
}

void add_requests(Scrape& scrape, const RequestTimes& times) {
  scrape.begin_histograms("api_request_duration_seconds",
                          "From the end of a request until its response is ready to send.");
  for (const auto& path : times.paths()) {
    for (std::size_t n = 0; n < path->by_status.size(); ++n) {
      scrape.histogram(path->by_status[n], Scrape::millionths,
                       {{"route", path->pattern}, {"status", RequestTimes::status_classes[n]}});
    }
  }
}

void add_steering(Scrape& scrape, const net::PortSteering& steering) {
  scrape.state("steering_way", "1 for the way in which the port puts packets on queues.", "way",
               steering.current().way);
  scrape.counter("steering_samples_total", "Packets whose queue was compared with the plan.",
                 steering.tally().samples);
  scrape.counter("steering_misplaced_total", "Those of them that arrived on another queue.",
                 steering.tally().misplaced);
  scrape.counter("steering_fallbacks_total", "Ways that were given up because of that.",
                 steering.tally().fallbacks);
}

void add_port(Scrape& scrape, const net::Port& port, const PortTally& tally) {
  scrape.gauge("port_info", "The port's driver.", 1, {{"driver", port.driver()}});
  scrape.gauge("link_up", "1 while the port's link is up.", port.link_is_up());
  scrape.gauge("port_stalled", "1 from when the port is found to move no frames, until it does.",
               tally.is_stalled);
  scrape.counter("port_restarts_total", "Restarts of the port, after a reset or a stall.",
                 tally.restarts);
  scrape.gauge("mbufs_in_use",
               "Packet buffers out of the pool, those in the port's queues included.",
               port.mbufs_in_use());
  scrape.gauge("mbufs", "Packet buffers in all: the size of the pool.", port.pool()->size);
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
  scrape.gauge("cluster_etcd_writable", "1 while etcd takes writes.", cluster.etcd_takes_writes());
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

Metrics::Metrics(boost::asio::io_context& loop, const Node& node, const relay::Channels& channels,
                 const net::Port& port, const PortTally& port_tally, const msrp::Tally* messages,
                 const EtcdCluster* cluster)
    : node_{node},
      channels_{channels},
      port_{port},
      port_tally_{port_tally},
      messages_{messages},
      cluster_{cluster},
      queue_waits_{node.events},
      timer_{loop} {
  follow_events();
}

// A busy node's log does not reach back as far as the last scrape.
void Metrics::follow_events() {
  queue_waits_.catch_up();
  timer_.expires_after(std::chrono::milliseconds{50});
  timer_.async_wait([this](const boost::system::error_code& cancelled) {
    if (!cancelled) follow_events();
  });
}

std::string Metrics::text() const {
  Scrape scrape{channels_};
  add_workers(scrape);
  add_node(scrape, node_);
  add_queue_waits(scrape, queue_waits_);
  add_requests(scrape, request_times_);
  add_port(scrape, port_, port_tally_);
  add_steering(scrape, port_.steering());
  if (messages_) add_messages(scrape, *messages_);
  if (cluster_) add_cluster(scrape, *cluster_);
  scrape.gauge("start_time_seconds", "When the relay started, since the Unix epoch.",
               std::chrono::duration<double>{start_.time_since_epoch()}.count());
  scrape.gauge("build_info", "The running version.", 1,
               {{"version", BURST_VERSION}, {"dpdk", rte_version()}, {"compiler", __VERSION__}});
  return prometheus::TextSerializer{}.Serialize(scrape.families);
}

}  // namespace burst::control
