#include "dataplane/net/bond.hpp"

#include <rte_eth_bond.h>
#include <rte_ethdev.h>

#include <algorithm>
#include <utility>

#include "burst/start_error.hpp"
#include "dataplane/net/bond_calls.hpp"

namespace burst::net {
namespace {

// The tap driver claims a link interrupt, yet the bond never hears of a change. Members without
// the claim are polled.
void have_polled_if_tap(std::uint16_t member) {
  rte_eth_dev_info info{};
  if (rte_eth_dev_info_get(member, &info) == 0 && std::string_view{info.driver_name} == "net_tap") {
    *const_cast<std::uint32_t*>(info.dev_flags) &= ~RTE_ETH_DEV_INTR_LSC;
  }
}

}  // namespace

Bond::Bond(const std::string& name, std::vector<std::uint16_t> members)
    : members_{std::move(members)} {
  std::for_each(members_.begin(), members_.end(), have_polled_if_tap);
  const int node = std::max(rte_eth_dev_socket_id(members_.front()), 0);
  const int id = rte_eth_bond_create(name.c_str(), BONDING_MODE_ACTIVE_BACKUP, node);
  id_ = static_cast<std::uint16_t>(id);
  const auto joins = [&](std::uint16_t member) { return bond_calls::member_add(id_, member) == 0; };
  if (id < 0 || !std::all_of(members_.begin(), members_.end(), joins)) {
    throw StartError{"DPDK could not bond the ports: see its messages above"};
  }
  // Or the bond could not start again without the member whose MAC it has taken.
  rte_ether_addr mac{};
  rte_eth_macaddr_get(id_, &mac);
  rte_eth_bond_mac_address_set(id_, &mac);
}

Bond::~Bond() {
  rte_eth_dev_close(id_);
  for (const std::uint16_t member : members_) {
    if (rte_eth_dev_is_valid_port(member)) rte_eth_dev_close(member);
  }
}

void Bond::suspend(std::uint16_t member) {
  if (bond_calls::member_remove(id_, member) != 0) {
    throw StartError{"DPDK could not take a port out of the bond: see its messages above"};
  }
  rte_eth_dev_stop(member);
  suspended_ = member;
}

void Bond::resume() {
  if (bond_calls::member_add(id_, suspended_.value()) != 0) {
    throw StartError{"DPDK could not put a port back into the bond: see its messages above"};
  }
  suspended_.reset();
}

void Bond::remove(std::uint16_t member) {
  const auto earlier = suspended_;
  if (earlier != member) suspend(member);
  suspended_ = earlier == member ? std::nullopt : earlier;
  rte_eth_dev_close(member);
}

std::vector<std::uint16_t> Bond::members_up() const {
  std::vector<std::uint16_t> up(members_.size());
  up.resize(std::max(bond_calls::active_members_get(id_, up.data(), up.size()), 0));
  return up;
}

std::uint16_t Bond::active_member() const {
  return static_cast<std::uint16_t>(rte_eth_bond_primary_get(id_));
}

bool Bond::has_other_link_up(std::uint16_t member) const {
  return std::ranges::any_of(members_up(), [member](std::uint16_t up) { return up != member; });
}

BondState Bond::state() const {
  return {static_cast<unsigned>(members_up().size()),
          static_cast<unsigned>(std::ranges::find(members_, active_member()) - members_.begin())};
}

std::uint64_t Bond::missed() const {
  for (const std::uint16_t member : members_up()) {
    rte_eth_stats stats{};
    if (rte_eth_stats_get(member, &stats) != 0) continue;
    const auto place = std::ranges::find(members_, member) - members_.begin();
    const std::uint64_t before = std::exchange(missed_by_member_[place], stats.imissed);
    if (member == active_member() && stats.imissed > before) missed_ += stats.imissed - before;
  }
  return missed_;
}

}  // namespace burst::net
