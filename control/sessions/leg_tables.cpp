#include "control/sessions/leg_tables.hpp"

#include "control/sessions/handshakes.hpp"

namespace burst::control {

LegTables::LegTables(const PortPlan& ports, std::vector<Arenas>& arenas, Courier& courier)
    : ports_{ports},
      arenas_{arenas},
      courier_{courier},
      tables_(courier.workers()),
      redirects_(courier.workers()) {}

// A table must hold the moment when all new legs are in and no old one is out yet. Redirects go
// the other way round, since a key may pass from one leg to another.
void LegTables::prepare_for(const Plan& plan, unsigned worker, Parcel& parcel) {
  const auto for_each_old_route = [&](auto visit) {
    for (const MemberPlan& member : plan.members) {
      if (!member.present) continue;
      for (const LegRecord& leg : member.present->legs) {
        if (!Handshakes::is_parting(leg, member)) visit(leg.route);
      }
    }
  };
  for_each_old_route([&](const relay::Route& route) { redirect(route, worker, false); });
  for (const MemberPlan& member : plan.members) {
    for (const relay::Route& route : member.routes) {
      count_in(route, worker, parcel);
      redirect(route, worker, true);
    }
  }
  for_each_old_route([&](const relay::Route& route) { --table_for(route, worker).legs; });
  send_redirects();
}

void LegTables::remove(const relay::Route& route, unsigned worker) {
  --table_for(route, worker).legs;
  redirect(route, worker, false);
  send_redirects();
}

LegTables::Table& LegTables::table_for(const relay::Route& route, unsigned worker) {
  return tables_[worker].at(ports_.shard_of(route.local_port).value());
}

void LegTables::count_in(const relay::Route& route, unsigned worker, Parcel& parcel) {
  using Shard = relay::LegTable::Shard;
  Table& table = table_for(route, worker);
  const std::size_t size = Shard::slots_for(++table.legs * relay::LegTable::keys_per_leg);
  if (size <= table.size) return;
  parcel.keep_until_applied(
      std::exchange(table.slots, arenas_[worker].cold.make_array<Shard::Slot>(size)));
  table.size = size;
  parcel.commands.emplace_back(relay::command::GrowTable{ports_.shard_of(route.local_port).value(),
                                                         {table.slots.get(), size}});
}

void LegTables::redirect(const relay::Route& route, unsigned worker, bool begins) {
  const unsigned shard = ports_.shard_of(route.local_port).value();
  const unsigned lender = worker_of_shard(shard, courier_.workers());
  if (lender == worker) return;
  Parcel& parcel = redirects_[lender];
  begins ? count_in(route, lender, parcel) : void(--table_for(route, lender).legs);
  const auto tell = [&](std::uint64_t key) {
    parcel.commands.emplace_back(
        relay::command::Redirect{shard, key, begins ? std::optional{worker} : std::nullopt});
  };
  if (route.owns_ssrc) tell(relay::ssrc_key(route.local_port, route.ssrc.value_or(0)));
  if (route.owns_source) tell(relay::source_key(route, route.peer));
}

void LegTables::send_redirects() {
  for (unsigned worker = 0; worker < redirects_.size(); ++worker) {
    if (redirects_[worker].commands.empty()) continue;
    courier_.send(worker, relay::Lane::sessions, std::exchange(redirects_[worker], {}));
  }
}

}  // namespace burst::control
