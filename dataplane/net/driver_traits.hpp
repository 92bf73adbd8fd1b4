// What DPDK's drivers do that they do not report. Each entry cites DPDK 22.11, below drivers/net.
#pragma once

#include <optional>
#include <string_view>

namespace burst::net {

struct DriverTraits {
  // Where the UDP destination port is in the hash's input, once a flow rule has narrowed that.
  // Empty if no rule does so.
  std::optional<unsigned> port_bit_by_rule;
  // Asked to hash the destination port alone, it keeps both addresses.
  bool always_hashes_addresses = false;
  // Others accept a rule with a mask or a range of ports too, and then match something else.
  bool honours_port_masks = false;
  bool needs_power_of_two_rx_queues = false;
  // It takes the host's ring size, whatever it is asked for, and does not tell.
  bool shortens_rings = false;
};

constexpr DriverTraits traits_of_driver(std::string_view name) {
  // i40e/i40e_hash.c, i40e_hash_get_inset()
  if (name == "net_i40e") return {.port_bit_by_rule = 0};
  // A word with the IP protocol comes first: ice/ice_hash.c, ice_refine_hash_cfg_l234(), and
  // iavf/iavf_hash.c, iavf_refine_proto_hdrs_l234().
  if (name == "net_ice" || name == "net_iavf") return {.port_bit_by_rule = 16};
  // mlx5/mlx5_flow_dv.c, flow_dv_hashfields_set() and flow_dv_translate_item_udp()
  if (name.starts_with("mlx5")) {
    return {.always_hashes_addresses = true, .honours_port_masks = true};
  }
  // vmxnet3/vmxnet3_ethdev.c, vmxnet3_dev_configure()
  if (name == "net_vmxnet3") return {.needs_power_of_two_rx_queues = true};
  // virtio/virtio_rxtx.c, virtio_dev_rx_queue_setup() and virtio_dev_tx_queue_setup()
  if (name.starts_with("net_virtio")) return {.shortens_rings = true};
  return {};
}

}  // namespace burst::net
