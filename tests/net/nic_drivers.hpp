// What each of DPDK 22.11's drivers reports and does, with the file below drivers/net and the
// function that show it. The order of the hash's input is the hardware's, and is inferred.
#pragma once

#include "tests/net/nic_model.hpp"

namespace burst::test::drivers {

using Masks = NicTraits::Masks;
using HashRules = NicTraits::HashRules;

constexpr net::Capabilities reports(std::string_view name, net::RssSizes rss,
                                    net::DescriptorLimits descriptors, bool fast_free) {
  return {.rx_queues_max = 64,
          .tx_queues_max = 64,
          .rx_descriptors = descriptors,
          .tx_descriptors = descriptors,
          .fast_free = fast_free,
          .hashes_addresses = rss.table > 0,
          .hashes_udp = rss.table > 0,
          .rss = rss,
          .filters_vlans = true,
          .frame_size_max = 9728,
          .traits = net::traits_of_driver(name)};
}

constexpr NicTraits i40e{
    // i40e/i40e_ethdev.c, i40e_dev_info_get()
    .reported = reports("net_i40e", {52, 512}, {64, 4096, 32}, true),
    // i40e/i40e_flow.c, i40e_flow_parse_fdir_pattern(): only a full mask makes the port count.
    .masks = Masks::dropped,
    // i40e/i40e_hash.c, i40e_hash_get_inset()
    .hash_rules = HashRules::narrow,
    // i40e/i40e_hash.c, i40e_hash_reset_conf(); i40e/i40e_ethdev.c, i40e_dev_rss_hash_update()
    .destroying_a_hash_rule_stops_hashing = true};

constexpr NicTraits ice{
    // ice/ice_ethdev.c, ice_dev_info_get()
    .reported = reports("net_ice", {52, 512}, {64, 4096, 32}, true),
    // ice/ice_switch_filter.c, ice_switch_parse_pattern(). Each mask takes one of a few recipes.
    .masks = Masks::honoured,
    // ice/ice_fdir_filter.c, ice_fdir_parse_pattern(): it notes the error, and goes on.
    .takes_a_ranges_first_port = true,
    // ice/ice_hash.c, ice_refine_hash_cfg_l234(); ice/base/ice_flow.c, ice_flow_create_xtrct_seq()
    .hash_rules = HashRules::narrow_with_protocol,
    // ice/ice_ethdev.c, ice_rss_hash_update()
    .key_wipes_hash_rules = true};

// On an ice physical function, which chooses the sizes.
constexpr NicTraits iavf{
    // iavf/iavf_ethdev.c, iavf_dev_info_get()
    .reported = reports("net_iavf", {52, 64}, {64, 4096, 32}, true),
    // iavf/iavf_fdir.c, iavf_fdir_parse_pattern(): as ice for a range; a mask is refused.
    .takes_a_ranges_first_port = true,
    // iavf/iavf_hash.c, iavf_refine_proto_hdrs_l234()
    .hash_rules = HashRules::narrow_with_protocol,
    // iavf/iavf_hash.c, iavf_rss_hash_set()
    .four_tuple_has_protocol = true};

// iavf/iavf_hash.c, iavf_hash_init(): no rule is taken unless the physical function offers it.
constexpr NicTraits iavf_without_rules{.reported = iavf.reported};

// ixgbe/ixgbe_ethdev.c, ixgbe_dev_info_get(). ixgbe/ixgbe_flow.c: cons_parse_ntuple_filter()
// refuses masks and ranges, and ixgbe_parse_rss_filter() a hash rule without queues.
constexpr NicTraits ixgbe{.reported = reports("net_ixgbe", {40, 128}, {64, 4096, 8}, false)};

constexpr NicTraits mlx5 = [] {
  // mlx5/mlx5_ethdev.c, mlx5_dev_infos_get(). mlx5/mlx5_flow.c: mlx5_flow_item_acceptable() refuses
  // a range, and mlx5_validate_action_rss() a hash rule without queues.
  NicTraits nic{.reported = reports("mlx5_pci", {40, 512}, {}, true),
                // mlx5/mlx5_flow_dv.c, flow_dv_translate_item_udp()
                .masks = Masks::honoured,
                // mlx5/mlx5_rss.c, mlx5_rss_hash_update() and mlx5_dev_rss_reta_update()
                .key_waits_for_table = true};
  // mlx5/mlx5_flow_dv.c, flow_dv_hashfields_set(): that only leaves the source port out.
  nic.reported.hashes_port_alone = true;
  return nic;
}();

constexpr NicTraits bnxt{
    // bnxt/bnxt_ethdev.c, bnxt_dev_info_get_op()
    .reported = reports("net_bnxt", {40, 128}, {16, 4096, 1}, true),
    // bnxt/bnxt_flow.c, bnxt_validate_and_parse_flow()
    .refuses_queue_zero = true,
    // bnxt/bnxt_flow.c, bnxt_vnic_rss_cfg_update(); bnxt/bnxt_vnic.c, bnxt_rte_to_hwrm_hash_types()
    .hash_rules = HashRules::hash_only_that_type};

constexpr NicTraits ena = [] {
  // ena/ena_ethdev.c, ena_infos_get(). Its ena_dev_ops has no flow rules and no VLAN filter.
  NicTraits nic{.reported = reports("net_ena", {40, 128}, {128, 1024, 1}, true)};
  nic.reported.hashes_addresses = nic.reported.filters_vlans = false;
  return nic;
}();

// ena/ena_rss.c, ena_rss_hash_set(): some devices have a fixed key.
constexpr NicTraits ena_with_a_fixed_key{.reported = ena.reported, .refuses_keys = true};

// virtio/virtio_ethdev.c, virtio_dev_info_get(). Its virtio_eth_dev_ops has no flow rules.
constexpr NicTraits virtio_with_rss{.reported =
                                        reports("net_virtio", {40, 128}, {32, 32'768, 1}, false)};
constexpr NicTraits virtio{.reported = reports("net_virtio", {}, {32, 32'768, 1}, false)};

// vmxnet3/vmxnet3_ethdev.c, vmxnet3_dev_info_get(): it has a table, but takes no key once started.
constexpr NicTraits vmxnet3{.reported = reports("net_vmxnet3", {0, 64}, {512, 4096, 1}, false),
                            .refuses_keys = true};

}  // namespace burst::test::drivers
