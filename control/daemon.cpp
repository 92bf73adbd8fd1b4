#include "control/daemon.hpp"

#include <unistd.h>

#include <random>
#include <utility>

#include <fmt/format.h>
#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>

#include "burst/packet_memory.hpp"
#include "burst/start_error.hpp"
#include "control/address_check.hpp"
#include "control/api/guard.hpp"
#include "control/api/http_server.hpp"
#include "control/api/routes.hpp"
#include "control/cluster/etcd_cluster.hpp"
#include "control/cluster/router.hpp"
#include "control/metrics/metrics.hpp"
#include "control/port_watch.hpp"
#include "control/restoring.hpp"
#include "control/service_manager.hpp"
#include "control/store/sqlite_store.hpp"
#include "control/watchdog.hpp"
#include "dataplane/net/eal.hpp"
#include "dataplane/relay/crew.hpp"

namespace burst::control {
namespace {

namespace asio = boost::asio;
using namespace std::chrono_literals;

std::string status_of(const Node& node, const Cluster* cluster) {
  return fmt::format("{}: {} sessions, {} members{}",
                     cluster ? name_of(cluster->self().role) : "relaying",
                     node.registry.sessions().size(), node.registry.members(),
                     node.registry.draining() ? ", draining" : "");
}

// Workers make no system calls, so they cannot wake the control thread. It looks for their reports
// often while a request waits for one, and now and then otherwise.
class Heartbeat {
 public:
  Heartbeat(asio::io_context& loop, Node& node, Watchdog& watchdog, PortWatch& port,
            EtcdCluster* cluster, ServiceManager& manager)
      : loop_{loop},
        timer_{loop},
        node_{node},
        watchdog_{watchdog},
        port_{port},
        cluster_{cluster},
        manager_{manager} {
    node.courier.on_send = [this] {
      if (!hurried_) schedule();
      report_if_due();  // While a seat is loaded there are no beats, and this is the sign of life.
    };
    schedule();
  }

  // Empty unless it has stopped the loop.
  const std::string& port_failure() const noexcept { return port_failure_; }

 private:
  void schedule() {
    hurried_ = node_.is_busy();
    timer_.expires_after(hurried_ ? 20us : 2ms);
    timer_.async_wait([this](const boost::system::error_code& cancelled) {
      if (!cancelled) beat();
    });
  }

  void beat() {
    const Instant now = read_clock();
    node_.advance(now);
    log_store_trouble();
    watch_workers(now);
    try {
      port_.look(now, !watchdog_.stuck_worker());
    } catch (const std::runtime_error& error) {
      port_failure_ = error.what();
      return loop_.stop();
    }
    if (cluster_) cluster_->advance(now, port_.is_usable() && !watchdog_.stuck_worker());
    report_if_due();
    schedule();
  }

  Instant read_clock() const { return Instant{std::chrono::steady_clock::now() - start_}; }

  void watch_workers(Instant now) {
    const auto stuck_before = watchdog_.stuck_worker();
    watchdog_.look(now);
    if (const auto stuck = watchdog_.stuck_worker(); stuck && !stuck_before) {
      log(Severity::error, "worker {} has stopped turning", *stuck);
    }
  }

  void report_if_due() {
    if (!manager_.report_is_due()) return;
    watch_workers(read_clock());
    const auto stuck = watchdog_.stuck_worker();
    stuck ? manager_.report_stuck(fmt::format("worker {} has stopped turning", *stuck))
          : manager_.report_alive(status_of(node_, cluster_));
  }

  void log_store_trouble() {
    const std::string& trouble = node_.keeper.trouble();
    if (std::exchange(store_fails_, !trouble.empty()) == !trouble.empty()) return;
    store_fails_ ? log(Severity::error, "changes are refused: {}", trouble)
                 : log(Severity::info, "changes are stored again");
  }

  asio::io_context& loop_;
  asio::steady_timer timer_;
  Node& node_;
  Watchdog& watchdog_;
  PortWatch& port_;
  EtcdCluster* cluster_;
  ServiceManager& manager_;
  const std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  bool hurried_ = false;
  bool store_fails_ = false;
  std::string port_failure_;
};

// In a cluster, the addresses come with a seat.
Network network_at_start(const Config& config) {
  Network network = config.network;
  network.first_port_turn = std::random_device{}();
  if (config.cluster) network.ipv4 = network.ipv6 = {};
  return network;
}

net::EalPlan plan_eal(const Config& config) {
  std::vector<unsigned> cpus = config.workers;
  const auto workers = std::max(static_cast<unsigned>(cpus.size()), 1U);
  const net::Device device =
      net::find_device(config.interface, config.driver, workers, config.network.own_addresses());
  if (cpus.empty()) cpus = {net::default_worker_cpu(net::usable_cpus(), device.numa_node)};
  return {device, cpus, net::mbufs_for(device, workers, mbufs_held_by_worker(workers)), config.eal};
}

void log_port(const net::Port& port, const net::EalPlan& plan) {
  log(Severity::info, "{}", port.description());
  const net::NumaNode node = plan.device.numa_node;
  if (const auto remote = net::remote_cpus(plan.worker_cpus, node); node && !remote.empty()) {
    log(Severity::warning, "the port is on NUMA node {} and CPU {} is not: see dataplane.workers",
        *node, fmt::join(remote, ", "));
  }
}

relay::Setup setup_for(const Config& config, const net::Port& port, unsigned workers) {
  return {network_at_start(config).on(port.host()),
          config.network.ports,
          config.field_ids,
          port.id(),
          port.pool(),
          workers,
          port.rx_queues(),
          config.detect_congestion,
          config.limits.sessions,
          Duration{1s} / config.messages_per_s,
          config.network.mcptt_priorities,
          config.cluster.has_value(),
          config.network.port_quarantine};
}

void restore(Node& node, SqliteStore& store, const std::string& path, ServiceManager& manager) {
  const auto start = std::chrono::steady_clock::now();
  StoredState state = store.take_state();
  const bool is_restart = state.life > 1;
  node.courier.on_send = [&manager, &node, total = state.sessions.size()] {
    if (!manager.report_is_due()) return;
    manager.report_starting(
        fmt::format("restoring: {} of {} sessions", node.registry.sessions().size(), total));
  };
  try {
    node.keeper.restore(store, std::move(state), [&] { attend_workers(node); });
  } catch (const std::runtime_error& error) {
    throw StartError{"{}: {}", path, error.what()};
  }
  node.courier.on_send = nullptr;
  if (!is_restart) return;
  node.events.append({"node", "restarted"});
  log(Severity::info, "restored {} sessions with {} members in {} ms",
      node.registry.sessions().size(), node.registry.members(),
      (std::chrono::steady_clock::now() - start) / 1ms);
}

Service metrics_service(const Metrics& metrics) {
  const auto admit = [](const Request& request) {
    if (Target{request.target}.path != std::vector<std::string>{"metrics"}) {
      throw Refusal{Status::not_found, "this port serves only /metrics"};
    }
    if (request.method != "GET" && request.method != "HEAD") {
      throw Refusal{Status::wrong_method, "this route takes GET"};
    }
  };
  return {admit, [&metrics](const Request& /*request*/, const Reply& reply) {
            reply({Status::ok, "text/plain; version=0.0.4; charset=utf-8", metrics.text()});
          }};
}

}  // namespace

void run_daemon(const Config& config) {
  // What fails fastest goes first.
  ServiceManager manager;
  asio::io_context loop{1};
  asio::signal_set signals{loop, SIGTERM, SIGINT};
  const net::EalPlan plan = plan_eal(config);
  HttpServer api{loop, config.api_listen, "api.listen", config.api_limits};
  HttpServer exporter{loop, config.metrics_listen, "metrics.listen", {.body_bytes = 0}};

  const auto workers = static_cast<unsigned>(plan.worker_cpus.size());
  net::prefer_memory_of(plan.device.numa_node);
  const net::Eal eal{plan};
  const LogWriter log_writer;  // Started now, it inherits the control thread's CPUs.
  const Store::Post post = [&](std::function<void()> work) { asio::post(loop, std::move(work)); };
  std::optional<SqliteStore> store;
  if (config.state_path) store.emplace(*config.state_path, post);
  net::Port port{plan.device,
                 workers,
                 plan.mbufs,
                 {.ports = config.network.ports,
                  .wants_multicast = config.network.ipv6 || config.cluster,
                  .vlan = config.network.vlan,
                  .steering = config.steering}};
  // A cluster's node probes whenever it takes a seat.
  const bool checks_address =
      config.check_address && !config.cluster && link_comes_up(port, plan.device);
  relay::Setup setup = setup_for(config, port, workers);
  if (checks_address) setup.host.ipv4 = setup.host.ipv6 = {};
  const bool sleeps = config.idle == IdlePolicy::sleep ||
                      (config.idle == IdlePolicy::automatic && port.is_kernel_backed());

  const relay::Channels channels = relay::make_channels(workers);
  Node node{network_at_start(config), config.limits, channels};
  std::unique_ptr<EtcdCluster> cluster;  // The workers use its memory until they have stopped.
  relay::Crew crew{setup, channels, sleeps};
  if (checks_address) take_addresses_if_free(node, channels);
  std::optional<msrp::Server> messages;
  if (config.msrp.listen || config.msrp.tls_listen) {
    messages.emplace(config.msrp, channels);
    node.registry.tell_of_seats(
        [&](msrp::SeatUpdate update) { messages->post(std::move(update)); });
  }
  if (store) restore(node, *store, *config.state_path, manager);
  if (config.cluster) {
    cluster = std::make_unique<EtcdCluster>(*config.cluster, config.network, config.limits, node,
                                            channels, post);
  }
  Watchdog watchdog{channels};
  PortWatch port_watch{port, node, channels, config.port_timeout,
                       [&](const auto& meanwhile) { crew.pause_for(meanwhile); }};
  Heartbeat heartbeat{loop, node, watchdog, port_watch, cluster.get(), manager};

  Metrics metrics{loop,
                  node,
                  channels,
                  port,
                  port_watch.tally(),
                  messages ? &messages->tally() : nullptr,
                  cluster.get()};
  const Probes probes{[&] { return watchdog.stuck_worker(); }, [&] { return port.link_is_up(); },
                      nullptr, [&] { return port_watch.fault(); }};
  std::optional<Router> router;
  if (cluster) router.emplace(loop, node, probes, *cluster);
  exporter.serve(metrics_service(metrics));
  api.serve(metrics.timed(
      {[&](const Request& request) { require_access(request, config.api_token); },
       [&](const Request& request, const Reply& reply) {
         router ? router->handle(request, reply) : dispatch(node, probes, request, reply);
       }}));

  if (cluster) {
    log(Severity::info, "joining the cluster at {} as \"{}\", on {} ({}) as {}",
        fmt::join(config.cluster->etcd.urls, ", "), config.cluster->node, config.interface,
        port.driver(), to_string(setup.host.mac));
  }
  for (const IpAddress& address : node.network.own_addresses()) {
    log(Severity::info, "relaying on {} ({}) as {} {}, MTU {}{}", config.interface, port.driver(),
        to_string(address), to_string(setup.host.mac), setup.host.mtu,
        setup.host.vlan ? fmt::format(", VLAN {}", setup.host.vlan) : "");
  }
  log_port(port, plan);
  log(Severity::info, "workers on CPU {}; they {} when idle", fmt::join(plan.worker_cpus, ", "),
      sleeps ? "sleep" : "poll");
  log(Severity::info, "ready: API on {}, metrics on {}", to_string(config.api_listen),
      to_string(config.metrics_listen));
  signals.async_wait(
      [&](const boost::system::error_code& /*error*/, int /*signal*/) { loop.stop(); });
  manager.report_ready(status_of(node, cluster.get()));
  loop.run();
  manager.report_stopping();
  log(Severity::info, "stopping with {} sessions", node.registry.sessions().size());
  node.courier.on_send = nullptr;
  if (cluster) cluster->leave();
  if (heartbeat.port_failure().empty()) return;
  log(Severity::error, "{}", heartbeat.port_failure());
  ::alarm(5);  // A driver may wait for ever for a device that is gone.
  throw StartError{"{}; ending, so that a new process or a standby takes over",
                   heartbeat.port_failure()};
}

std::optional<std::string> hugepage_advice(const Config& config) {
  const auto workers = std::max(static_cast<unsigned>(config.workers.size()), 1U);
  const net::Device device = net::device_named(config.interface);
  const unsigned mbufs = net::mbufs_for(device, workers, mbufs_held_by_worker(workers));
  if (!net::needs_hugepages({device, {}, mbufs, config.eal})) return std::nullopt;
  return net::hugepage_advice(mbufs, std::nullopt);
}

}  // namespace burst::control
