#include "dataplane/net/port.hpp"

#include <rte_ethdev.h>

#include <algorithm>

#include "burst/start_error.hpp"

namespace burst::net {
namespace {

constexpr std::uint16_t descriptors = 2048;
constexpr unsigned pool_cache = RTE_MEMPOOL_CACHE_MAX_SIZE;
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

}  // namespace

unsigned Port::mbufs_needed(const Device& device, unsigned workers, unsigned held_per_worker) {
  // A cache holds up to half as much again as its size. af_xdp keeps a second ring of RX buffers.
  const unsigned queues = std::max(device.queues, workers);
  return queues * 3 * descriptors + (workers + 1) * 2 * pool_cache + workers * held_per_worker;
}

Port::Port(Device device, unsigned workers, unsigned mbufs)
    : device_{std::move(device)},
      id_{open_port(device_)},
      queues_{std::max(device_.queues, workers)} {
  pool_ = rte_pktmbuf_pool_create(fmt::format("frames{}", id_).c_str(), mbufs, pool_cache, 0,
                                  RTE_MBUF_DEFAULT_BUF_SIZE, rte_eth_dev_socket_id(id_));
  if (!pool_) {
    throw StartError{
        "no memory for {} packet buffers ({}): add hugepages, or raise -m in "
        "dataplane.eal",
        mbufs, rte_strerror(rte_errno)};
  }
  start(workers);
}

void Port::start(unsigned workers) {
  const auto require = [&](int result, const char* step) {
    if (result >= 0) return;
    throw StartError{"could not {} {}: {}; the driver's messages above say more{}", step,
                     device_.name, rte_strerror(-result),
                     driver_ == "net_af_xdp" ? ", and af_xdp needs root" : ""};
  };
  rte_eth_dev_info info{};
  require(rte_eth_dev_info_get(id_, &info), "query");
  driver_ = info.driver_name;
  if (const unsigned pairs = std::min(info.max_rx_queues, info.max_tx_queues); pairs < workers) {
    throw StartError{"{} has {} queue pairs for {} workers: give it more, or use fewer workers",
                     device_.name, pairs, workers};
  }

  rte_eth_conf conf{};
  conf.rx_adv_conf.rss_conf.rss_hf = info.flow_type_rss_offloads & RTE_ETH_RSS_UDP;
  if (queues_ > 1 && conf.rx_adv_conf.rss_conf.rss_hf) conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
  require(rte_eth_dev_configure(id_, queues_, queues_, &conf), "configure");

  std::uint16_t rx_size = descriptors;
  std::uint16_t tx_size = descriptors;
  require(rte_eth_dev_adjust_nb_rx_tx_desc(id_, &rx_size, &tx_size), "size the queues of");
  const int socket = rte_eth_dev_socket_id(id_);
  for (unsigned queue = 0; queue < queues_; ++queue) {
    require(rte_eth_rx_queue_setup(id_, queue, rx_size, socket, nullptr, pool_), "receive from");
    require(rte_eth_tx_queue_setup(id_, queue, tx_size, socket, nullptr), "send through");
  }
  require(rte_eth_dev_start(id_), "start");
}

Port::~Port() {
  rte_eth_dev_stop(id_);
  rte_eth_dev_close(id_);
  rte_mempool_free(pool_);
}

bool Port::is_kernel_backed() const noexcept {
  return driver_ == "net_af_packet" || driver_ == "net_af_xdp" || driver_ == "net_tap" ||
         driver_ == "net_pcap";
}

Host Port::host() const {
  rte_ether_addr mac{};
  rte_eth_macaddr_get(id_, &mac);
  std::uint16_t mtu = RTE_ETHER_MTU;
  rte_eth_dev_get_mtu(id_, &mtu);
  return {.mac = load<Mac>(mac.addr_bytes),
          .mtu = std::min<std::uint16_t>(device_.mtu.value_or(mtu), mtu_max),
          .accepts_unfinished_checksums = device_.kind != Device::Kind::pci};
}

bool Port::link_is_up() const {
  if (device_.kind == Device::Kind::kernel) return kernel_link_is_up(device_.name);
  rte_eth_link link{};
  return rte_eth_link_get_nowait(id_, &link) == 0 && link.link_status == RTE_ETH_LINK_UP;
}

unsigned Port::mbufs_in_use() const { return rte_mempool_in_use_count(pool_); }

}  // namespace burst::net
