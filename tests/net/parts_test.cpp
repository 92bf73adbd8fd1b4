// The parts of dataplane/net that need no running relay.
#include <fmt/format.h>

#include <random>

#include "burst/start_error.hpp"
#include "dataplane/net/copier.hpp"
#include "dataplane/net/eal.hpp"
#include "tests/support/fixture.hpp"

namespace burst::test {
namespace {

using net::Device;

TEST(Checksum, AgreesWithTheNaiveOneAtEveryLengthAndAlignment) {
  std::mt19937 random{1};
  Octets noise(300);
  for (std::uint8_t& octet : noise) octet = random();
  for (const Octets& octets : {noise, Octets(300, 0xff), Octets(300, 0)}) {
    for (std::size_t size = 0; size < 290; ++size) {
      const Bytes bytes = Bytes{octets}.subspan(size % 7, size);
      ASSERT_EQ(__builtin_bswap16(net::fold(net::sum_of(bytes))), naive_sum(bytes)) << size;
    }
  }
}

TEST(Checksum, FoldsEveryCarry) {
  EXPECT_EQ(net::fold(0xffff'ffff'ffff'ffff), 0xffff);
  EXPECT_EQ(net::fold(0xffff'ffff'0000'0001), 1);
  EXPECT_EQ(net::fold(0x0001'0000'ffff'0000), 1);
}

TEST(Checksum, BlocksGiveTheSameSumWhateverFollowsTheBytes) {
  Octets memory(300, 0xff);
  for (std::size_t n = 0; n < memory.size(); n += 3) memory[n] = static_cast<std::uint8_t>(n);
  for (std::size_t size = 0; size <= 200; ++size) {
    const Bytes bytes = Bytes{memory}.subspan(size % 7, size);
    EXPECT_EQ(net::fold(net::sum_in_blocks(bytes)), net::fold(net::sum_of(bytes))) << size;
  }
}

// One of the ports makes the checksum zero, which must be sent as 0xffff.
TEST(Stencil, ChecksumsAreRightForEveryPort) {
  const RingPort link{1, 8191};
  rte_mbuf* const frame = rte_pktmbuf_alloc(link.port().pool());
  const Octets payload = rtp_packet(7, 7, 13);
  const net::Host host{mac_of(ip("10.0.0.1")), ip("10.0.0.1"), ip("2001:db8::1")};
  for (const IpAddress& peer : {ip("223.255.255.254"), ip("2001:db8:ffff::fffe")}) {
    net::Stencil stencil{host, peer.is_ipv4() ? net::Family::ipv4 : net::Family::ipv6};
    stencil.cut(net::Payload::of(payload), 34, net::Traffic::media);
    unsigned all_ones = 0;
    for (std::uint16_t port = 1; port != 0; ++port) {
      stencil.print_one({peer, port}, 0xfffe, mac_of(peer), frame);
      const Bytes wire = net::bytes_of(frame);
      ASSERT_EQ(read_frame(wire).to, (Endpoint{peer, port}));
      all_ones += load_be16(wire.last(payload.size() + 2).data()) == 0xffff;
    }
    EXPECT_EQ(all_ones, 1);
  }
  rte_pktmbuf_free(frame);
}

// The payload stands where a received frame has it, and that frame becomes the last copy.
template <net::Family Of>
void expect_right_copies(rte_mempool* pool, const IpAddress& peer, std::uint16_t vlan,
                         std::size_t size) {
  const net::Host host{mac_of(ip("10.0.0.1")), ip("10.0.0.1"), ip("2001:db8::1"), vlan};
  const net::Stencil stencil{host, Of};
  const std::array addresses{peer, peer, peer};
  const std::array headers{net::ReadyHeader::to({peer, 1000}, 2000, mac_of(peer)),
                           net::ReadyHeader::to({peer, 1001}, 2001, {}),
                           net::ReadyHeader::to({peer, 1002}, 2002, mac_of(peer))};
  const std::array frames{rte_pktmbuf_alloc(pool), rte_pktmbuf_alloc(pool)};
  const Octets sent = rtp_packet(7, 7, size);
  std::uint8_t* const received = net::data_of(frames.back());
  std::fill_n(received, stencil.payload_offset() + size + 64, 0xff);
  std::ranges::copy(sent, received + stencil.payload_offset());
  const auto payload = net::Payload::in_mbuf({received + stencil.payload_offset(), size});
  ASSERT_TRUE(net::Copier<Of>::can_overwrite(*frames.back(), stencil, payload));

  const net::Copier<Of> copier{stencil, payload, 63, net::Traffic::media};
  EXPECT_TRUE(copier.write(headers.data(), addresses.data(), 1, frames));
  for (unsigned n = 0; n < frames.size(); ++n) {
    const SentFrame copy = read_frame(net::bytes_of(frames[n]));
    EXPECT_EQ(std::tie(copy.payload, copy.vlan, copy.from_mac), std::tie(sent, vlan, host.mac));
    EXPECT_EQ(std::tuple(copy.to.address, copy.to_mac, copy.dscp),
              std::tuple(peer, mac_of(peer), 63));
    EXPECT_EQ(copy.from.port, 2000 + 2 * n);
    EXPECT_EQ(copy.to.port, 1000 + 2 * n);
    rte_pktmbuf_free(frames[n]);
  }
}

TEST(Copier, IsRightForEverySizeWithAndWithoutAVlan) {
  const RingPort link{1, 8191};
  for (const std::uint16_t vlan : {0, 4094}) {
    for (std::size_t size = 12; size <= 300; ++size) {
      SCOPED_TRACE(size);
      expect_right_copies<net::Family::ipv4>(link.port().pool(), ip("223.255.255.254"), vlan, size);
      expect_right_copies<net::Family::ipv6>(link.port().pool(), ip("2001:db8::fffe"), vlan, size);
    }
  }
}

TEST(Copier, OverwritesNoFrameThatIsSharedOrStillToBeRead) {
  const RingPort link{1, 8191};
  const net::Stencil stencil{{.ipv4 = ip("10.0.0.1")}};
  rte_mbuf* const frame = rte_pktmbuf_alloc(link.port().pool());
  const auto can_overwrite = [&](rte_mbuf* mbuf, std::size_t payload_at, std::size_t size) {
    return net::Copier<net::Family::ipv4>::can_overwrite(*mbuf, stencil,
                                                         {{net::data_of(mbuf) + payload_at, size}});
  };
  EXPECT_TRUE(can_overwrite(frame, 42, 1000));
  EXPECT_TRUE(can_overwrite(frame, 46, 54));
  EXPECT_FALSE(can_overwrite(frame, 46, 55));
  rte_mbuf* const clone = rte_pktmbuf_clone(frame, link.port().pool());
  EXPECT_FALSE(can_overwrite(frame, 42, 44));
  EXPECT_FALSE(can_overwrite(clone, 42, 44));
  rte_pktmbuf_free(clone);
  rte_pktmbuf_free(frame);
}

TEST(EalArguments, FollowTheDeviceAndTheCpus) {
  const Device tap{Device::Kind::vdev, "tap", "net_tap0"};
  const Device nic{Device::Kind::pci, "nic", "0000:3b:00.0"};
  const Device bond{.kind = Device::Kind::bond, .members = {nic, tap}};
  const struct {
    net::EalPlan plan;
    const char* lcores;
    const char* rest;
  } cases[] = {
      {{tap, {2}, 2560}, "0@(0,1),1@2", "--no-huge --no-shconf -m 74 --no-pci --vdev net_tap0"},
      {{nic, {1, 1}, 0}, "0@(0,2),1@1,2@1", "--in-memory --allow 0000:3b:00.0"},
      {{nic, {2, 1, 0}, 0}, "0@(0,1,2),1@2,2@1,3@0", "--in-memory --allow 0000:3b:00.0"},
      {{nic, {2}, 0, {"--no-huge"}},
       "0@(0,1),1@2",
       "--no-huge --no-shconf -m 64 --allow 0000:3b:00.0 --no-huge"},
      {{bond, {2}, 0}, "0@(0,1),1@2", "--in-memory --allow 0000:3b:00.0 --vdev net_tap0"},
      {{tap, {2}, 0, {"-a", "3b:00.0"}}, "0@(0,1),1@2", "--in-memory --vdev net_tap0 -a 3b:00.0"},
  };
  for (const auto& [plan, lcores, rest] : cases) {
    EXPECT_EQ(
        fmt::format("{}", fmt::join(net::eal_arguments(plan, {0, 1, 2}), " ")),
        fmt::format("burstd --lcores {} --no-telemetry --log-level=*:warning {}", lcores, rest));
  }
}

template <class Start>
void expect_start_error(Start start, std::string_view advice) {
  try {
    start();
    ADD_FAILURE() << "expected: " << advice;
  } catch (const StartError& error) {
    EXPECT_NE(std::string_view{error.what()}.find(advice), std::string::npos) << error.what();
  }
}

TEST(Start, AFailureSaysHowToMendIt) {
  const auto finding = [](const char* interface) {
    return [=] { net::find_device(interface, net::KernelDriver::af_packet, 1, {}); };
  };
  expect_start_error([] { net::eal_arguments({{}, {5}}, {0, 1}); }, "CPU 5; choose from 0, 1");
  expect_start_error(finding("no-such-link"), "name a kernel interface (here: lo");
  expect_start_error(finding("bond:eth1+eth2"), "type bond");
  expect_start_error(finding("bond:net_tap0"), "two different ports");
  expect_start_error(finding("bond:net_tap0+net_tap0"), "two different ports");
  expect_start_error(finding("net_bonding0,mode=4"), "802.3ad is not supported");
  expect_start_error(finding("lo"), "type veth");
  expect_start_error(finding("ffff:ff:1f.7"), "dpdk-devbind.py --status");
}

}  // namespace
}  // namespace burst::test
