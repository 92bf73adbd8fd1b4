#include "tests/support/ring_port.hpp"

#include <rte_eth_ring.h>
#include <rte_ethdev.h>
#include <rte_malloc.h>

#include <algorithm>

#include "dataplane/net/eal.hpp"
#include "tests/support/require.hpp"

namespace burst::test {
namespace {

constexpr unsigned ring_size = 16'384;
constexpr unsigned mbufs_max = 32'768;

void start_eal() {
  // Never destroyed: cleaning DPDK up at exit would race with its own exit handlers.
  [[maybe_unused]] static const auto* const volatile eal =
      new net::Eal{{{net::Device::Kind::vdev, "null", "net_null0"}, {}, mbufs_max}};
}

std::vector<rte_ring*> make_rings(const std::string& prefix, unsigned count) {
  std::vector<rte_ring*> rings;
  while (rings.size() < count) {
    const std::string name = prefix + std::to_string(rings.size());
    rings.push_back(rte_ring_create(name.c_str(), ring_size, 0, RING_F_SP_ENQ | RING_F_SC_DEQ));
    require(rings.back() != nullptr, "there is only one ring port at a time");
  }
  return rings;
}

std::uint16_t cut_burst(std::uint16_t /*port*/, std::uint16_t /*queue*/, rte_mbuf** /*frames*/,
                        std::uint16_t count, void* limit) {
  return std::min<unsigned>(count, *static_cast<unsigned*>(limit));
}

}  // namespace

RingPort::RingPort(unsigned queues, unsigned mbufs) {
  start_eal();
  rx_ = make_rings("rx", queues);
  tx_ = make_rings("tx", queues);
  const int id = rte_eth_from_rings("rig", rx_.data(), queues, tx_.data(), queues, 0);
  rte_eth_dev_info info{};
  require(id >= 0 && rte_eth_dev_info_get(id, &info) == 0, "DPDK makes a ring port");
  device_ = info.device;
  port_.emplace(net::Device{net::Device::Kind::vdev, "rig", "net_ring_rig"}, queues, mbufs);
  for (unsigned queue = 0; queue < queues; ++queue) {
    limiters_.push_back(rte_eth_add_tx_callback(id, queue, cut_burst, &tx_limit_));
  }
}

RingPort::~RingPort() {
  for (unsigned queue = 0; queue < limiters_.size(); ++queue) {
    rte_eth_remove_tx_callback(port().id(), queue, limiters_[queue]);
    rte_free(const_cast<rte_eth_rxtx_callback*>(limiters_[queue]));
  }
  port_.reset();
  rte_dev_remove(device_);
  for (rte_ring* ring : rx_) rte_ring_free(ring);
  for (rte_ring* ring : tx_) rte_ring_free(ring);
}

void RingPort::inject(Bytes frame, unsigned queue, std::uint16_t stripped_vlan) {
  rte_mbuf* head = nullptr;
  do {
    rte_mbuf* const segment = rte_pktmbuf_alloc(port().pool());
    require(segment != nullptr, "the pool has an mbuf for the frame");
    const std::size_t size = std::min<std::size_t>(frame.size(), rte_pktmbuf_tailroom(segment));
    std::copy_n(frame.data(), size, rte_pktmbuf_append(segment, size));
    frame = frame.subspan(size);
    if (head) {
      rte_pktmbuf_chain(head, segment);
    } else {
      head = segment;
    }
  } while (!frame.empty());
  if (stripped_vlan != 0) {
    head->ol_flags |= RTE_MBUF_F_RX_VLAN | RTE_MBUF_F_RX_VLAN_STRIPPED;
    head->vlan_tci = stripped_vlan;
  }
  require(rte_ring_enqueue(rx_.at(queue), head) == 0, "the RX queue has room");
}

std::vector<SentFrame> RingPort::drain(unsigned queue) {
  std::vector<SentFrame> frames;
  for (void* entry = nullptr; rte_ring_dequeue(tx_.at(queue), &entry) == 0;) {
    auto* const mbuf = static_cast<rte_mbuf*>(entry);
    require(RTE_MBUF_DIRECT(mbuf) && rte_mbuf_refcnt_read(mbuf) == 1, "a sent mbuf is unshared");
    require(mbuf->pool == port().pool(), "a sent mbuf is from the port's pool");
    require(mbuf->nb_segs == 1 && !mbuf->next && mbuf->pkt_len == mbuf->data_len,
            "a sent mbuf has one segment");
    require(mbuf->ol_flags == 0, "a sent mbuf asks for no offload");
    auto* const data = rte_pktmbuf_mtod(mbuf, std::uint8_t*);
    frames.push_back(read_frame({data, mbuf->data_len}));
    // An mbuf that is sent twice, or half written the next time, must not pass for a frame.
    std::memset(data, 0xee, mbuf->data_len);
    rte_pktmbuf_free(mbuf);
  }
  return frames;
}

void RingPort::starve_pool(unsigned left) {
  while (rte_mbuf* const mbuf = rte_pktmbuf_alloc(port().pool())) withheld_.push_back(mbuf);
  require(left <= withheld_.size(), "the pool had that many mbufs");
  rte_pktmbuf_free_bulk(withheld_.data() + withheld_.size() - left, left);
  withheld_.resize(withheld_.size() - left);
}

void RingPort::refill_pool() {
  rte_pktmbuf_free_bulk(withheld_.data(), withheld_.size());
  withheld_.clear();
}

}  // namespace burst::test
