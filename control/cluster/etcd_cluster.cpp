#include "control/cluster/etcd_cluster.hpp"

#include "control/log.hpp"
#include "control/restoring.hpp"
#include "dataplane/relay/setup.hpp"

namespace burst::control {
namespace {

using namespace std::chrono_literals;

constexpr std::string_view namesake_in_roster =
    "etcd has another node of this name, or the last run's lease has yet to lapse";

constexpr std::string_view doubt_of_replacement =
    "the node is making sure that it has not been replaced";

std::optional<Seat> home_of(const ClusterSettings& settings, const Network& network) {
  if (settings.is_standby) return std::nullopt;
  return Seat{to_string(network.own_addresses().front()), network};
}

}  // namespace

EtcdCluster::EtcdCluster(const ClusterSettings& settings, const Network& configured,
                         NodeLimits limits, Node& node, const relay::Channels& channels,
                         const Store::Post& post)
    : layout_{settings.prefix},
      node_{node},
      self_{.name = settings.node,
            .api_url = settings.api_url,
            .sessions_max = limits.sessions,
            .members_max = limits.members},
      address_{node, channels},
      client_{settings.etcd, post},
      membership_{client_, settings},
      store_{client_, layout_, post},
      hands_{settings, configured, node, address_, client_, membership_, store_},
      steward_{settings.node, home_of(settings, configured), settings.lease + 1s,
               membership_.roster(), hands_} {
  // Until it has a seat, nothing may be acknowledged.
  store_.refuse_writes(membership_.trouble(), true);
  node.keeper.restore(store_, {}, [&] { attend_workers(node); });

  membership_.on_change = [this](bool is_whole) {
    refill_.note_roster(membership_.roster(), steward_.seat(), is_whole, now_);
    list_seats();
  };
  address_.on_stall = [this] {
    if (steward_.speaks()) log(Severity::warning, "silent after a pause, until the seat is sure");
    steward_.note_stall();
  };
  address_.on_rival = [this](const net::Sighting& rival) {
    steward_.note_rival();
    if (!steward_.speaks() || now_ < next_rival_report_) return;
    next_rival_report_ = now_ + 10s;
    log(Severity::warning, "{} claims {} too", to_string(rival.mac), to_string(rival.address));
  };
}

void EtcdCluster::advance(Instant now, bool is_fit) {
  now_ = now;
  self_.is_fit = is_fit;
  notice_pause();
  address_.advance(now);
  steward_.advance(
      {now, membership_.lease(), is_fit, node_.keeper.unsaved() == 0, store_.is_idle()});
  refill_.advance(now, !steward_.seat() || (steward_.holds_seat() && node_.keeper.unsaved() == 0));
  update_self();
  membership_.advance(now, self_);
  report_etcd();
  gate_writes();
  release_those_who_wait();
}

// A node that still speaks for its address keeps standbys away, so it will get its seat back.
void EtcdCluster::gate_writes() {
  auto obstacle = why_no_changes();
  if (!obstacle) return store_.allow_writes(membership_.lease());
  const bool keeps_seat =
      steward_.role() == NodeRole::active && (!etcd_is_reachable() || steward_.speaks());
  store_.refuse_writes(std::move(*obstacle), !keeps_seat);
}

// If the workers were paused too they will say so, but maybe not before the first request is read.
void EtcdCluster::notice_pause() {
  const Clock::time_point now = Clock::now();
  const bool has_paused = now - std::exchange(advanced_at_, now) >= relay::stall_limit;
  if (has_paused && steward_.speaks()) unsure_until_ = now_ + 250ms;
}

bool EtcdCluster::is_sure_of_its_sessions() const {
  if (self_.role != NodeRole::active && self_.role != NodeRole::handing_over) return true;
  return steward_.speaks() && now_ >= unsure_until_ &&
         Clock::now() - advanced_at_ < relay::stall_limit;
}

void EtcdCluster::when_sure(std::function<void(const Refusal*)> then) {
  awaiting_sureness_.emplace_back(now_ + (Clock::now() - advanced_at_) + 3s, std::move(then));
}

void EtcdCluster::release_those_who_wait() {
  while (!awaiting_sureness_.empty()) {
    const bool is_sure = is_sure_of_its_sessions();
    if (!is_sure && now_ < awaiting_sureness_.front().first) return;
    const auto then = std::move(awaiting_sureness_.front().second);
    awaiting_sureness_.pop_front();
    const Refusal refusal{Status::unavailable, "{}", doubt_of_replacement};
    then(is_sure ? nullptr : &refusal);
  }
}

bool EtcdCluster::etcd_is_being_refilled() const {
  return refill_.is_under_way() || std::ranges::any_of(nodes(), [&](const auto& entry) {
           return entry.second.sees_refill && entry.first != self_.name;
         });
}

void EtcdCluster::list_seats() {
  seats_.clear();
  for (const auto& [name, seat] : membership_.roster().seats) {
    const SeatHolder* const holder = entry_of(membership_.roster().holders, name);
    seats_[name] = holder ? holder->node : "";
  }
}

void EtcdCluster::update_self() {
  const Seat* const seat = steward_.seat();
  self_.seat = seat ? seat->name : "";
  self_.sessions = node_.registry.sessions().size();
  self_.members = node_.registry.members();
  self_.draining = node_.registry.draining();
  self_.sees_refill = refill_.is_under_way();
  if (const NodeRole role = steward_.role(); std::exchange(self_.role, role) != role) {
    log(Severity::info, "this node is now {}{}", name_of(role), seat ? ": " + seat->name : "");
  }
  if (steward_.hindrance() == reported_hindrance_) return;
  reported_hindrance_ = steward_.hindrance();
  if (!reported_hindrance_.empty()) log(Severity::warning, "{}", reported_hindrance_);
}

void EtcdCluster::report_etcd() {
  const bool has_namesake = membership_.has_namesake();
  if (!std::exchange(has_reported_namesake_, has_namesake) && has_namesake) {
    log(Severity::warning, "{}", namesake_in_roster);
  }
  if (const bool is = etcd_is_being_refilled(); std::exchange(has_reported_refill_, is) != is) {
    is ? log(Severity::warning,
             "etcd has lost its data; the nodes are storing their sessions again")
       : log(Severity::info, "etcd has been filled again");
  }
  const std::string& refusal = membership_.write_trouble();
  if (std::exchange(has_reported_write_trouble_, !refusal.empty()) == refusal.empty()) {
    refusal.empty() ? log(Severity::info, "etcd takes writes again")
                    : log(Severity::error, "{}", refusal);
  }
  const std::string& trouble = membership_.trouble();
  if (trouble == reported_trouble_) return;
  reported_trouble_ = trouble;
  if (std::exchange(has_reported_outage_, !trouble.empty()) == !trouble.empty()) return;
  node_.events.append({"etcd", trouble.empty() ? "reachable" : "unreachable"});
  trouble.empty() ? log(Severity::info, "etcd is reachable") : log(Severity::error, "{}", trouble);
}

std::optional<std::string> EtcdCluster::why_no_changes() const {
  return steward_.takes_changes() ? std::nullopt : why_not_ready();
}

std::optional<std::string> EtcdCluster::why_not_ready() const {
  if (!etcd_is_reachable()) return membership_.trouble();
  if (!etcd_takes_writes()) return membership_.write_trouble();
  if (membership_.has_namesake()) return std::string{namesake_in_roster};
  switch (steward_.role()) {
    case NodeRole::joining: return "the node is joining the cluster in etcd";
    case NodeRole::standby:
      return fmt::format("the node is a standby{}{}", reported_hindrance_.empty() ? "" : "; ",
                         reported_hindrance_);
    case NodeRole::loading: return "the node is loading its sessions";
    case NodeRole::handing_over: return "the node is handing over its sessions";
    case NodeRole::active:
      if (!steward_.holds_seat()) return "the node's lease in etcd has lapsed";
      if (!steward_.speaks()) return std::string{doubt_of_replacement};
  }
  return std::nullopt;
}

void EtcdCluster::find_owner(const std::string& session, OwnerFound done) {
  if (!etcd_is_reachable()) {
    const Refusal refusal{Status::unavailable, "{}", membership_.trouble()};
    return done(&refusal, {});
  }
  const etcd::LeaseId lease = etcd_is_being_refilled() ? 0 : membership_.lease();
  const auto take = [=, this, done = std::move(done)](const etcd::Outcome& outcome) {
    if (!outcome.happened) {
      const Refusal refusal{Status::unavailable, "etcd cannot be read: {}", outcome.failure};
      return done(&refusal, {});
    }
    SessionOwner owner;
    for (const etcd::Entry& entry : outcome.results[0].entries) owner.seat = entry.value;
    // An etcd that has just been replaced does not have this node on the lease that it had.
    const auto& listed = outcome.results[1].entries;
    const bool is_whole = lease != 0 && !listed.empty() && listed.front().lease == lease;
    if (owner.seat.empty() && !is_whole) {
      const Refusal refusal{Status::unavailable,
                            "this node cannot tell yet whether session \"{}\" exists: it is "
                            "joining etcd, or etcd is being filled again; try again",
                            session};
      return done(&refusal, {});
    }
    if (const std::string* holder = entry_of(seats_, owner.seat)) owner.node = *holder;
    done(nullptr, owner);
  };
  client_.transact(
      {.operations = {etcd::get({layout_.owner(session)}), etcd::get({layout_.node(self_.name)})}},
      take);
}

void EtcdCluster::hand_over(const std::string& successor, HandedOver done) {
  steward_.hand_over(
      successor, [this, done = std::move(done)](const Refusal* refusal, const std::string& chosen) {
        if (refusal) log(Severity::warning, "{}", refusal->what());
        update_self();
        done(refusal, chosen);
      });
  update_self();
}

void EtcdCluster::leave() {
  const auto is_silent = std::make_shared<bool>(false);
  address_.fall_silent([is_silent] { *is_silent = true; });
  const auto deadline = std::chrono::steady_clock::now() + 1s;
  while (!*is_silent && std::chrono::steady_clock::now() < deadline) attend_workers(node_);

  const bool is_spent = node_.registry.draining() && node_.registry.sessions().empty() &&
                        steward_.takes_changes() && store_.is_idle() && node_.keeper.unsaved() == 0;
  if (is_spent) log(Severity::info, "retiring seat {}, which has been drained", self_.seat);
  client_.leave(is_spent ? hands_.retirement_of(*steward_.seat()) : etcd::Transaction{});
}

}  // namespace burst::control
