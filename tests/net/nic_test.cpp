#include <gtest/gtest.h>

#include <fstream>

#include "burst/packet_memory.hpp"
#include "burst/start_error.hpp"
#include "dataplane/net/numa.hpp"
#include "dataplane/net/open_port.hpp"
#include "tests/net/nic_drivers.hpp"

namespace burst::test {
namespace {

constexpr unsigned many_mbufs = 1 << 20;

TEST(NicPlan, WorkersCanShareAnRxQueueButNotATxQueue) {
  const net::Capabilities nic{.rx_queues_max = 1, .tx_queues_max = 2};
  const net::NicPlan plan = net::plan_nic("nic", nic, {.workers = 2, .mbufs = many_mbufs});
  EXPECT_EQ(net::describe(plan, {}), "no steering, so one queue and the hand-off rings");
  EXPECT_THROW(net::plan_nic("nic", nic, {.workers = 3, .mbufs = many_mbufs}), StartError);
}

TEST(NicPlan, Vmxnet3GetsAPowerOfTwoOfRxQueues) {
  const net::NicPlan plan =
      net::plan_nic("nic", drivers::vmxnet3.reported, {.workers = 3, .mbufs = many_mbufs});
  EXPECT_EQ(plan.rx_queues, 2);
  EXPECT_EQ(plan.tx_queues, 3);
}

TEST(NicPlan, AVlanIsRegisteredWhereTheDriverCanFilter) {
  const auto registers = [](const NicTraits& nic, std::uint16_t vlan) {
    return net::plan_nic("nic", nic.reported, {.mbufs = many_mbufs, .options = {.vlan = vlan}})
        .registers_vlan;
  };
  EXPECT_TRUE(registers(drivers::virtio, 100));
  EXPECT_FALSE(registers(drivers::virtio, 0));
  EXPECT_FALSE(registers(drivers::ena, 100));
}

TEST(PacketMemory, GrowsByTheSameForEachFurtherWorker) {
  const auto mbufs = [](unsigned workers) {
    return mbufs_needed(workers, workers, mbufs_held_by_worker(workers));
  };
  for (unsigned workers = 6; workers < workers_max; ++workers) {
    EXPECT_EQ(mbufs(workers + 1) - mbufs(workers), mbufs(6) - mbufs(5));
  }
}

TEST(OpenPort, SaysWhyAPciDeviceHasNoPort) {
  namespace fs = std::filesystem;
  const auto why = [](const char* vendor, const char* id, const char* driver,
                      const char* no_iommu) {
    const fs::path sysfs = fs::path{testing::TempDir()} / fmt::format("sysfs{}", getpid());
    const fs::path device = sysfs / "bus/pci/devices/nic", vfio = sysfs / "module/vfio/parameters";
    create_directories(device);
    create_directories(vfio);
    std::ofstream{device / "vendor"} << vendor << '\n';
    std::ofstream{device / "device"} << id << '\n';
    std::ofstream{vfio / "enable_unsafe_noiommu_mode"} << no_iommu << '\n';
    create_symlink(fs::path{"../drivers"} / driver, device / "driver");
    const std::string reason = net::why_no_port("nic", sysfs);
    remove_all(sysfs);
    std::string hints;
    for (const char* hint : {"--bind", "ice.pkg", "no-iommu.conf", "mlx5_core"}) {
      if (reason.find(hint) != std::string::npos) hints += hint;
    }
    return hints;
  };
  EXPECT_EQ(why("0x8086", "0x1592", "ice", "N"), "--bind");
  EXPECT_EQ(why("0x8086", "0x1592", "vfio-pci", "N"), "ice.pkg");
  EXPECT_EQ(why("0x8086", "0x1889", "vfio-pci", "N"), "");
  EXPECT_EQ(why("0x1af4", "0x1041", "vfio-pci", "Y"), "no-iommu.conf");
  EXPECT_EQ(why("0x15b3", "0x1017", "mlx5_core", "N"), "mlx5_core");
}

TEST(NicPlan, ASmallPoolGetsShorterQueuesOrIsRefused) {
  const auto descriptors = [](unsigned mbufs, unsigned links) {
    return net::plan_nic("nic", drivers::i40e.reported, {.mbufs = mbufs, .links = links})
        .rx_descriptors;
  };
  EXPECT_EQ(descriptors(8192, 1), 2048);
  EXPECT_EQ(descriptors(8192, 2), 1024);
  EXPECT_EQ(descriptors(2 * 2048 + 64, 1), 1024);
  EXPECT_THROW(descriptors(1024, 1), StartError);
}

TEST(NicPlan, ATagGetsRoomOnlyWhereTheDriverLeavesNone) {
  const auto room = [](unsigned frame_size_max, unsigned overhead, std::uint16_t vlan) {
    return net::plan_nic("nic", {.frame_size_max = frame_size_max, .frame_overhead = overhead},
                         {.mbufs = many_mbufs, .options = {.vlan = vlan}})
        .tag_room;
  };
  EXPECT_EQ(room(9728, 18, 100), 4);
  EXPECT_EQ(room(9728, 18, 0), 0);
  EXPECT_EQ(room(9728, 26, 100), 0);
  EXPECT_EQ(room(1518, 18, 100), 0);
}

TEST(Numa, WorkersBelongOnThePortsNode) {
  const net::NodeOfCpu two_per_node = [](unsigned cpu) { return cpu / 2; };
  const std::vector<unsigned> cpus{0, 1, 2, 3};
  EXPECT_EQ(net::default_worker_cpu(cpus, 0, two_per_node), 1);
  EXPECT_EQ(net::default_worker_cpu(cpus, 7, two_per_node), 3);
  EXPECT_EQ(net::default_worker_cpu(cpus, std::nullopt, two_per_node), 3);
  EXPECT_EQ(net::remote_cpus(cpus, 1, two_per_node), (std::vector<unsigned>{0, 1}));
  EXPECT_TRUE(net::remote_cpus(cpus, std::nullopt, two_per_node).empty());
}

}  // namespace
}  // namespace burst::test
