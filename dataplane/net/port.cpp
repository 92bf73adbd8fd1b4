#include "dataplane/net/port.hpp"

#include <rte_ethdev.h>

#include <algorithm>

#include "burst/start_error.hpp"
#include "dataplane/net/steering_setup.hpp"

namespace burst::net {
namespace {

static_assert(pool_cache_size <= RTE_MEMPOOL_CACHE_MAX_SIZE);
static_assert(mtu_max + 2 * std::size_t{RTE_CACHE_LINE_SIZE} <= RTE_MBUF_DEFAULT_DATAROOM);

std::uint16_t open_port(const Device& device) {
  std::uint16_t id = 0;
  if (rte_eth_dev_get_port_by_name(device.dpdk_name().c_str(), &id) == 0) return id;
  if (device.kind == Device::Kind::pci) {
    throw StartError{
        "DPDK has no driver bound to {0}: run `dpdk-devbind.py --bind vfio-pci {0}` (mlx5 keeps "
        "its kernel driver), and check that the NIC's librte-net package is installed",
        device.dpdk_name()};
  }
  throw StartError{
      "DPDK could not open {}: see its messages above; af_xdp needs root, and a vdev needs its "
      "librte-net package and valid options",
      device.devargs};
}

Capabilities capabilities_of(const rte_eth_dev_info& info) {
  const auto limits = [](const rte_eth_desc_lim& of) {
    return DescriptorLimits{of.nb_min, of.nb_max != 0 ? of.nb_max : 0xffffU, of.nb_align};
  };
  const std::uint64_t hashes = info.flow_type_rss_offloads;
  Capabilities nic{.rx_queues_max = info.max_rx_queues,
                   .tx_queues_max = info.max_tx_queues,
                   .rx_descriptors = limits(info.rx_desc_lim),
                   .tx_descriptors = limits(info.tx_desc_lim),
                   .fast_free = (info.tx_offload_capa & RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE) != 0,
                   .hashes_addresses = (hashes & RTE_ETH_RSS_IP) != 0,
                   .hashes_udp = (hashes & RTE_ETH_RSS_NONFRAG_IPV4_UDP) != 0,
                   .hashes_port_alone = (hashes & RTE_ETH_RSS_L4_DST_ONLY) != 0,
                   .rss_key_size = info.hash_key_size,
                   .rss_table_size = info.reta_size,
                   .frame_size_max = info.max_rx_pktlen};
  if (info.max_mtu != UINT16_MAX && info.max_rx_pktlen > info.max_mtu) {
    nic.frame_overhead = info.max_rx_pktlen - info.max_mtu;
  }
  return nic;
}

}  // namespace

unsigned Port::mbufs_needed(const Device& device, unsigned workers, unsigned held_per_worker) {
  // A cache holds up to half as much again as its size. af_xdp keeps a second ring of RX buffers.
  const unsigned queues = std::max(device.queues, workers) * device.links().size();
  return queues * 3 * descriptors_wanted + (workers + 1) * 2 * pool_cache_size +
         workers * held_per_worker;
}

Port::Port(Device device, unsigned workers, unsigned mbufs, const PortOptions& options)
    : device_{std::move(device)} {
  std::vector<std::uint16_t> links;
  for (const Device& link : device_.links()) links.push_back(open_port(link));
  id_ = device_.kind == Device::Kind::bond ? bond_.emplace(device_.dpdk_name(), links).id()
                                           : links.front();
  rte_eth_dev_info info{};
  require(rte_eth_dev_info_get(id_, &info), "query");
  driver_ = info.driver_name;
  plan_ = plan_nic(device_.name, capabilities_of(info),
                   {workers, mbufs, device_.queues, static_cast<unsigned>(links.size()), options});
  make_pool(mbufs);
  try {
    const std::uint64_t hash_types =
        plan_.rss ? info.flow_type_rss_offloads & (RTE_ETH_RSS_UDP | RTE_ETH_RSS_IP) : 0;
    start(hash_types);
    open_filters(options);
    description_ =
        describe(plan_, install_steering({id_, hash_types, options.wants_vlan}, plan_.steering));
    if (driver_ == "net_af_packet" || driver_ == "net_af_xdp") kernel_drops_.emplace();
  } catch (...) {
    close();
    throw;
  }
}

Port::~Port() { close(); }

void Port::require(int result, const char* step) const {
  if (result >= 0) return;
  throw StartError{"could not {} {}: {}; the driver's messages above say more{}", step,
                   device_.name, rte_strerror(-result),
                   driver_ == "net_af_xdp" ? ", and af_xdp needs root" : ""};
}

void Port::make_pool(unsigned mbufs) {
  const int node = rte_eth_dev_socket_id(id_);
  pool_ = rte_pktmbuf_pool_create(fmt::format("frames{}", id_).c_str(), mbufs, pool_cache_size, 0,
                                  RTE_MBUF_DEFAULT_BUF_SIZE, node);
  if (pool_) return;
  throw StartError{
      "no memory for {} packet buffers ({}): add hugepages{}, or raise -m in dataplane.eal", mbufs,
      rte_strerror(rte_errno), node < 0 ? "" : fmt::format(" on NUMA node {}", node)};
}

void Port::start(std::uint64_t hash_types) {
  rte_eth_conf conf{};
  conf.rx_adv_conf.rss_conf.rss_hf = hash_types;
  if (plan_.rss) conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
  if (plan_.tag_room > 0) conf.rxmode.mtu = RTE_ETHER_MTU + plan_.tag_room;
  if (plan_.fast_free) conf.txmode.offloads = RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE;
  require(rte_eth_dev_configure(id_, plan_.rx_queues, plan_.tx_queues, &conf), "configure");

  const int node = rte_eth_dev_socket_id(id_);
  for (unsigned queue = 0; queue < plan_.rx_queues; ++queue) {
    require(rte_eth_rx_queue_setup(id_, queue, plan_.rx_descriptors, node, nullptr, pool_),
            "receive from");
  }
  for (unsigned queue = 0; queue < plan_.tx_queues; ++queue) {
    require(rte_eth_tx_queue_setup(id_, queue, plan_.tx_descriptors, node, nullptr),
            "send through");
  }
  require(rte_eth_dev_start(id_), "start");
}

void Port::open_filters(const PortOptions& options) {
  if (device_.kind == Device::Kind::kernel) {
    // The kernel's drivers filter out the VLANs that it has no interface for, unless promiscuous.
    if (options.wants_vlan) {
      kernel_filter_.emplace(device_.name, KernelFilter::Pass::everything);
    } else if (options.wants_multicast) {
      kernel_filter_.emplace(device_.name, KernelFilter::Pass::multicast);
    }
  } else if (options.wants_multicast && rte_eth_allmulticast_enable(id_) != 0) {
    // A port that has neither switch has no filter either.
    const int result = rte_eth_promiscuous_enable(id_);
    if (result != -ENOTSUP) require(result, "receive multicast from");
  }
}

void Port::close() noexcept {
  rte_flow_error ignored{};
  if (!plan_.steering.empty()) rte_flow_flush(id_, &ignored);
  rte_eth_dev_stop(id_);
  if (bond_) {
    bond_.reset();
  } else {
    rte_eth_dev_close(id_);
  }
  rte_mempool_free(pool_);
}

bool Port::is_kernel_backed() const noexcept {
  const auto is_tap = [](const Device& member) { return member.devargs.starts_with("net_tap"); };
  return driver_ == "net_af_packet" || driver_ == "net_af_xdp" || driver_ == "net_tap" ||
         driver_ == "net_pcap" ||
         std::any_of(device_.members.begin(), device_.members.end(), is_tap);
}

Host Port::host() const {
  rte_ether_addr mac{};
  rte_eth_macaddr_get(id_, &mac);
  std::uint16_t mtu = RTE_ETHER_MTU;
  rte_eth_dev_get_mtu(id_, &mtu);
  return {.mac = load<Mac>(mac.addr_bytes),
          .mtu = std::min<std::uint16_t>(device_.mtu.value_or(mtu - plan_.tag_room), mtu_max),
          .accepts_unfinished_checksums = !device_.has_nic()};
}

bool Port::link_is_up() const {
  if (device_.kind == Device::Kind::kernel) return kernel_link_is_up(device_.name);
  rte_eth_link link{};
  return rte_eth_link_get_nowait(id_, &link) == 0 && link.link_status == RTE_ETH_LINK_UP;
}

unsigned Port::mbufs_in_use() const { return rte_mempool_in_use_count(pool_); }

PortCounters Port::counters() const {
  rte_eth_stats stats{};
  rte_eth_stats_get(id_, &stats);
  return {.rx_packets = stats.ipackets,
          .rx_bytes = stats.ibytes,
          .rx_missed = stats.imissed + (kernel_drops_ ? kernel_drops_->total() : 0),
          .rx_errors = stats.ierrors,
          .rx_no_mbuf = stats.rx_nombuf,
          .tx_packets = stats.opackets,
          .tx_bytes = stats.obytes,
          .tx_errors = stats.oerrors};
}

std::optional<BondState> Port::bond_state() const {
  return bond_ ? std::optional{bond_->state()} : std::nullopt;
}

}  // namespace burst::net
