// The calls of DPDK's bonding driver that 23.11 renamed, under one name for every release.
#pragma once

#include <rte_eth_bond.h>
#include <rte_version.h>

namespace burst::net::bond_calls {

#if RTE_VERSION >= RTE_VERSION_NUM(23, 11, 0, 0)
// The new names are marked experimental, which draws this warning, though only the name changed.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
inline constexpr auto member_add = rte_eth_bond_member_add;
inline constexpr auto member_remove = rte_eth_bond_member_remove;
inline constexpr auto active_members_get = rte_eth_bond_active_members_get;
#pragma GCC diagnostic pop
#else
inline constexpr auto member_add = rte_eth_bond_slave_add;
inline constexpr auto member_remove = rte_eth_bond_slave_remove;
inline constexpr auto active_members_get = rte_eth_bond_active_slaves_get;
#endif

}  // namespace burst::net::bond_calls
