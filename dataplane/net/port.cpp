#include "dataplane/net/port.hpp"

#include <rte_ethdev.h>

#include <algorithm>
#include <bit>

#include "burst/packet_memory.hpp"
#include "burst/start_error.hpp"
#include "dataplane/net/eal.hpp"
#include "dataplane/net/open_port.hpp"

namespace burst::net {
namespace {

static_assert(pool_cache_size <= RTE_MEMPOOL_CACHE_MAX_SIZE);
// The link's header and the stencil's last block take under 64 bytes each, whatever the cache line.
static_assert(mtu_max + 128 <= RTE_MBUF_DEFAULT_DATAROOM);

rte_eth_dev_info info_of(std::uint16_t port) {
  rte_eth_dev_info info{};
  if (rte_eth_dev_info_get(port, &info) != 0) throw StartError{"DPDK's port {} is gone", port};
  return info;
}

Capabilities capabilities_of(const rte_eth_dev_info& info, std::uint16_t first_link) {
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
                   .rss = {info.hash_key_size, info.reta_size},
                   .filters_vlans = (info.rx_offload_capa & RTE_ETH_RX_OFFLOAD_VLAN_FILTER) != 0,
                   .frame_size_max = info.max_rx_pktlen,
                   .traits = traits_of_driver(info_of(first_link).driver_name)};
  if (info.max_mtu != UINT16_MAX && info.max_rx_pktlen > info.max_mtu) {
    nic.frame_overhead = info.max_rx_pktlen - info.max_mtu;
  }
  return nic;
}

// Where the driver does not tell its ring sizes, the buffers that it has taken show the RX rings'.
// A few are back in the pool if frames came while it started.
std::string describe_queues(const NicPlan& plan, const DriverTraits& traits,
                            unsigned mbufs_per_link) {
  const unsigned filled = std::bit_ceil(mbufs_per_link / plan.rx_queues);
  return fmt::format("queues: {} RX of {} descriptors, {} TX of {}{}", plan.rx_queues,
                     traits.shortens_rings ? filled : plan.rx_descriptors, plan.tx_queues,
                     traits.shortens_rings ? "at most " : "", plan.tx_descriptors);
}

}  // namespace

Port::Port(Device device, unsigned workers, unsigned mbufs, const PortOptions& options)
    : device_{std::move(device)}, options_{options} {
  std::vector<std::uint16_t> links;
  for (const Device& link : device_.links()) {
    links.push_back(links_.emplace_back(open_port(link), link.dpdk_name()).port());
  }
  id_ = device_.kind == Device::Kind::bond ? bond_.emplace(device_.dpdk_name(), links).id()
                                           : links.front();
  const rte_eth_dev_info info = info_of(id_);
  const Capabilities nic = capabilities_of(info, links.front());
  const Demand demand{workers, mbufs, device_.queues, static_cast<unsigned>(links.size()), options};
  driver_ = info.driver_name;
  plan_ = plan_nic(device_.name, nic, demand);
  if (plan_.rss) hash_types_ = info.flow_type_rss_offloads & (RTE_ETH_RSS_UDP | RTE_ETH_RSS_IP);
  make_pool(mbufs);
  try {
    start();
    queues_ = describe_queues(plan_, nic.traits, mbufs_in_use() / demand.links);
    set_up_steering(nic, demand);
    if (driver_ == "net_af_packet" || driver_ == "net_af_xdp") kernel_drops_.emplace();
  } catch (...) {
    close();
    throw;
  }
}

Port::~Port() { close(); }

void Port::require(int result, const char* step) const {
  if (result >= 0) return;
  const bool lacks_hugepages = result == -ENOMEM && rte_eal_has_hugepages();
  throw StartError{
      "could not {} {}: {}; {}{}",
      step,
      device_.name,
      rte_strerror(-result),
      lacks_hugepages ? hugepage_advice(pool_->size, device_.numa_node)
                      : "the driver's messages above say more",
      driver_ == "net_af_xdp" ? ", and af_xdp needs root and a driver with native XDP" : ""};
}

void Port::make_pool(unsigned mbufs) {
  pool_ = rte_pktmbuf_pool_create(fmt::format("frames{}", id_).c_str(), mbufs, pool_cache_size, 0,
                                  RTE_MBUF_DEFAULT_BUF_SIZE, rte_eth_dev_socket_id(id_));
  if (pool_) return;
  throw StartError{"no memory for {} packet buffers ({}): {}", mbufs, rte_strerror(rte_errno),
                   rte_eal_has_hugepages()
                       ? hugepage_advice(mbufs, device_.numa_node)
                       : fmt::format("raise -m in dataplane.eal to {}", hugepage_mib(mbufs))};
}

void Port::start() {
  rte_eth_conf conf{};
  conf.rx_adv_conf.rss_conf.rss_hf = hash_types_;
  if (plan_.rss) conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
  if (plan_.tag_room > 0) conf.rxmode.mtu = RTE_ETHER_MTU + plan_.tag_room;
  if (plan_.registers_vlan) conf.rxmode.offloads = RTE_ETH_RX_OFFLOAD_VLAN_FILTER;
  if (plan_.fast_free) conf.txmode.offloads = RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE;
  require(rte_eth_dev_configure(id_, plan_.rx_queues, plan_.tx_queues, &conf), "configure");

  const int node = rte_eth_dev_socket_id(id_);
  rte_eth_rxconf rx = info_of(id_).default_rxconf;
  rx.rx_drop_en = 1;  // Or on ixgbe, one full queue stalls all the others.
  for (unsigned queue = 0; queue < plan_.rx_queues; ++queue) {
    require(rte_eth_rx_queue_setup(id_, queue, plan_.rx_descriptors, node, &rx, pool_),
            "receive from");
  }
  for (unsigned queue = 0; queue < plan_.tx_queues; ++queue) {
    require(rte_eth_tx_queue_setup(id_, queue, plan_.tx_descriptors, node, nullptr),
            "send through");
  }
  require(rte_eth_dev_start(id_), "start");
  open_filters();
}

void Port::set_up_steering(const Capabilities& before_start, const Demand& demand) {
  // bnxt knows its table's size only once it is started, and mlx5 reports a smaller one by then.
  Capabilities nic = before_start;
  nic.rss.table = std::max<unsigned>(nic.rss.table, info_of(id_).reta_size);
  steering_.emplace(SteeredPort{id_, hash_types_}, plan_steering(nic, plan_, demand),
                    options_.ports.value_or(PortPlan{0, UINT16_MAX}),
                    options_.steering.has_value());
  if (demand.workers > 1 && options_.steering && options_.steering != steering_->current().way) {
    throw StartError{"dataplane.steering: {} ({}) cannot do \"{}\"; set it to \"auto\"",
                     device_.name, driver_, name_of(*options_.steering)};
  }
}

void Port::open_filters() {
  if (device_.kind == Device::Kind::kernel) {
    // The kernel's drivers filter out the VLANs that it has no interface for, unless promiscuous.
    if (options_.vlan != 0) {
      kernel_filter_.emplace(device_.name, KernelFilter::Pass::everything);
    } else if (options_.wants_multicast) {
      kernel_filter_.emplace(device_.name, KernelFilter::Pass::multicast);
    }
    return;
  }
  if (plan_.registers_vlan) {
    const int result = rte_eth_dev_vlan_filter(id_, options_.vlan, 1);
    if (result != -ENOTSUP && result != -EEXIST) require(result, "register network.vlan with");
  }
  if (!options_.wants_multicast) return;
  // Both: some drivers have no list, and an untrusted virtual function only pretends to take all.
  const bool has_list = join_groups();
  if (rte_eth_allmulticast_enable(id_) != 0 && !has_list) {
    // A port that has neither switch has no filter either.
    const int result = rte_eth_promiscuous_enable(id_);
    if (result != -ENOTSUP) require(result, "receive multicast from");
  }
}

void Port::listen_for(const IpAddress& address) {
  if (std::exchange(ipv6_, address) != address && device_.kind != Device::Kind::kernel) {
    join_groups();
  }
}

// A bond does not pass the list on to its members.
bool Port::join_groups() {
  std::vector groups{load<rte_ether_addr>(mac_of_group(all_nodes).octets.data())};
  if (ipv6_ != IpAddress{}) {
    groups.push_back(load<rte_ether_addr>(mac_of_group(solicited_node_of(ipv6_)).octets.data()));
  }
  bool all_have_joined = true;
  for (const LinkEvents& link : links_) {
    all_have_joined &= rte_eth_dev_set_mc_addr_list(link.port(), groups.data(), groups.size()) == 0;
  }
  return all_have_joined;
}

void Port::restart(std::optional<std::uint16_t> link_to_reset) {
  const Mac mac = host().mac;
  stop();
  if (link_to_reset) require(rte_eth_dev_reset(*link_to_reset), "reset");
  if (std::exchange(suspended_link_is_fit_, false)) bond_.value().resume();
  start();
  if (!steering_->reinstall() && options_.steering) {
    throw StartError{"{} now refuses the way that dataplane.steering names", device_.name};
  }
  // The workers have the old one in every header that they have prepared.
  if (host().mac != mac) throw StartError{"{} has come back with another MAC", device_.name};
}

// A bond passes its multicast switch on when a link goes down, but not when a member leaves.
void Port::reopen_multicast() {
  if (rte_eth_allmulticast_get(id_) == 1)
    rte_eth_allmulticast_enable(bond_.value().active_member());
  if (rte_eth_promiscuous_get(id_) == 1) rte_eth_promiscuous_enable(bond_.value().active_member());
}

void Port::suspend_link(std::uint16_t link) {
  bond_.value().suspend(link);
  reopen_multicast();
}

bool Port::reset_suspended_link() {
  const auto link = bond_ ? bond_->suspended() : std::nullopt;
  if (!link) return false;
  const int result = rte_eth_dev_reset(*link);
  return suspended_link_is_fit_ = result == 0 || result == -ENOTSUP;
}

void Port::remove_link(std::uint16_t link) {
  rte_device* const device = info_of(link).device;
  links_.remove_if([link](const LinkEvents& each) { return each.port() == link; });
  bond_.value().remove(link);
  rte_dev_remove(device);
  reopen_multicast();
}

void Port::stop() noexcept {
  rte_flow_error ignored{};
  if (steering_ && steering_->has_made_rules()) rte_flow_flush(id_, &ignored);
  rte_eth_dev_stop(id_);
}

void Port::close() noexcept {
  stop();
  links_.clear();
  if (bond_) {
    bond_.reset();
  } else {
    rte_eth_dev_close(id_);
  }
  rte_mempool_free(pool_);
}

std::string Port::description() const {
  return fmt::format("{}; {}; offloads: {}", queues_, steering_description(),
                     plan_.fast_free ? "fast free" : "none");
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
          .rx_missed = (bond_ ? bond_->missed() : stats.imissed) +
                       (kernel_drops_ ? kernel_drops_->total() : 0),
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
