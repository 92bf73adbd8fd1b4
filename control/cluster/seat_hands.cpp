#include "control/cluster/seat_hands.hpp"

#include "control/log.hpp"
#include "control/restoring.hpp"

namespace burst::control {

SeatHands::SeatHands(const ClusterSettings& settings, Network configured, Node& node,
                     MediaAddress& address, etcd::Client& client, const Membership& membership,
                     EtcdStore& store)
    : layout_{settings.prefix},
      name_{settings.node},
      configured_{std::move(configured)},
      node_{node},
      address_{address},
      client_{client},
      membership_{membership},
      store_{store} {}

// The port and the switch were set up at the start, and cannot follow a seat.
std::string SeatHands::objection_to(const Seat& seat) const {
  const Network& its = seat.network;
  const auto extent = [](const PortPlan& ports) {
    return std::pair{ports.even_port(0, 0), ports.pairs_per_shard()};
  };
  if (extent(its.ports) != extent(configured_.ports)) return "network.ports differs";
  if (its.vlan != configured_.vlan) return "network.vlan differs";
  if (!its.msrp_authority.empty() && configured_.msrp_authority.empty()) {
    return "it needs msrp.listen";
  }
  if (!its.msrps_authority.empty() && configured_.msrps_authority.empty()) {
    return "it needs msrp.tls_listen";
  }
  return {};
}

void SeatHands::probe(const Seat& seat, Verdict answered) {
  address_.probe(seat.network.own_addresses(),
                 [answered = std::move(answered)](std::optional<Mac> by) { answered(!!by); });
}

void SeatHands::load(const Seat& seat, std::function<void(std::string)> done) {
  store_.load(seat.name, seat.life, [this, seat, done = std::move(done)](EtcdStore::Loaded loaded) {
    if (!loaded.failure.empty()) return done(loaded.failure);
    loaded_fence_ = loaded.fence;
    address_.adopt(Addresses::of(seat.network));
    try {
      node_.keeper.restore(store_, std::move(loaded.state), [this] { attend_workers(node_); });
    } catch (const std::runtime_error& error) {
      return done(error.what());
    }
    done({});
  });
}

void SeatHands::drop_sessions(Done done) {
  address_.drop_sessions([this, done = std::move(done)] {
    address_.adopt({});
    done();
  });
}

void SeatHands::save_all_again() {
  for (const auto& [name, session] : node_.registry.sessions()) {
    node_.registry.on_own_change(session);
  }
}

void SeatHands::tell(Steward::News news, const Seat& seat) {
  using enum Steward::News;
  if (news == replaced) {
    ++tally_.replacements;
    node_.events.append({"node", "replaced"});
    return log(Severity::warning, "replaced: another node has seat {} now", seat.name);
  }
  if (news == handed_over) {
    node_.events.append({"node", "handed_over"});
    return log(Severity::info, "handed over seat {}", seat.name);
  }
  if (news != started) {
    ++tally_.takeovers;
    node_.events.append(
        {.subject = "node", .verb = "took_over", .cause = news == inherited ? "order" : "failure"});
  }
  if (seat.life > 1) node_.events.append({"node", "restarted"});
  log(Severity::info, "took {}seat {} with {} sessions and {} members",
      news == started ? "" : "over ", seat.name, node_.registry.sessions().size(),
      node_.registry.members());
}

etcd::Condition SeatHands::holding(const Seat& seat) const {
  return etcd::has_lease(layout_.holder(seat.name), membership_.lease());
}

// What is known of the seat stays until describe(), since this node may yet fail to load it.
std::vector<etcd::Operation> SeatHands::taking(const Seat& seat) const {
  const Seat* const stored = entry_of(membership_.roster().seats, seat.name);
  return {etcd::put(layout_.holder(seat.name), name_, membership_.lease()),
          etcd::put(layout_.seat(seat.name),
                    encode(Seat{seat.name, stored ? stored->network : seat.network, seat.life})),
          etcd::put(layout_.fence(seat.name), Layout::stamp(seat.life, 0)),
          etcd::erase({layout_.offer(seat.name)})};
}

// Without a lease, what it puts would stay for ever.
void SeatHands::ask(const etcd::Transaction& transaction, Done done) {
  client_.transact(membership_.lease() ? transaction : etcd::Transaction{},
                   [this, done = std::move(done)](const etcd::Outcome& outcome) {
                     const std::string& failure = outcome.failure;
                     if (std::exchange(last_failure_, failure).empty() && !failure.empty()) {
                       log(Severity::warning, "etcd did not change the roster: {}", failure);
                     }
                     done();
                   });
}

void SeatHands::claim(const Seat& seat, Done done) {
  ask({{etcd::is_absent(layout_.holder(seat.name)),
        etcd::has_revision(layout_.seat(seat.name), seat.revision)},
       taking(seat)},
      std::move(done));
}

void SeatHands::inherit(const Seat& seat, const SeatOffer& offer, Done done) {
  ask({{etcd::has_revision(layout_.offer(seat.name), offer.revision),
        etcd::has_revision(layout_.fence(seat.name), loaded_fence_)},
       taking(seat)},
      std::move(done));
}

void SeatHands::decline(const Seat& seat, const SeatOffer& offer, Done done) {
  const std::string key = layout_.offer(seat.name);
  ask({{etcd::has_revision(key, offer.revision)},
       {etcd::put(key, encode(offer), membership_.lease())}},
      std::move(done));
}

void SeatHands::verify(const Seat& seat, Verdict holds) {
  client_.transact({{holding(seat)}},
                   [holds = std::move(holds), has_lease = membership_.lease() != 0](
                       const etcd::Outcome& outcome) { holds(has_lease && outcome.happened); });
}

void SeatHands::describe(const Seat& seat, Done done) {
  ask({{holding(seat)}, {etcd::put(layout_.seat(seat.name), encode(seat))}}, std::move(done));
}

// A request that comes late must not undo a later claim.
void SeatHands::release(const Seat& seat, Done done) {
  ask({{holding(seat), etcd::has_revision(layout_.seat(seat.name), seat.revision)},
       {etcd::erase({layout_.holder(seat.name)}), etcd::erase({layout_.offer(seat.name)})}},
      std::move(done));
}

void SeatHands::offer(const Seat& seat, const SeatOffer& offer, Done done) {
  const std::string key = layout_.offer(seat.name);
  ask({{holding(seat), etcd::is_absent(key)}, {etcd::put(key, encode(offer), membership_.lease())}},
      std::move(done));
}

void SeatHands::withdraw_offer(const Seat& seat, Done done) {
  ask({{holding(seat)}, {etcd::erase({layout_.offer(seat.name)})}}, std::move(done));
}

etcd::Transaction SeatHands::retirement_of(const Seat& seat) const {
  return {{holding(seat)},
          {etcd::erase({layout_.seat(seat.name)}), etcd::erase({layout_.fence(seat.name)})}};
}

}  // namespace burst::control
