#include "dataplane/net/bond.hpp"

#include <rte_eth_bond.h>
#include <rte_ethdev.h>

#include <algorithm>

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
}

Bond::~Bond() {
  rte_eth_dev_close(id_);
  for (const std::uint16_t member : members_) {
    if (rte_eth_dev_is_valid_port(member)) rte_eth_dev_close(member);
  }
}

void Bond::remove(std::uint16_t member) {
  if (bond_calls::member_remove(id_, member) != 0) {
    throw StartError{"DPDK could not take a port out of the bond: see its messages above"};
  }
  rte_eth_dev_stop(member);
  rte_eth_dev_close(member);
}

BondState Bond::state() const {
  std::vector<std::uint16_t> up(members_.size());
  const int links_up = bond_calls::active_members_get(id_, up.data(), up.size());
  const auto active = std::find(members_.begin(), members_.end(), rte_eth_bond_primary_get(id_));
  return {static_cast<unsigned>(std::max(links_up, 0)),
          static_cast<unsigned>(active - members_.begin())};
}

}  // namespace burst::net
