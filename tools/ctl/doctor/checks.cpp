#include "tools/ctl/doctor/checks.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "burst/packet_memory.hpp"
#include "burst/pci_ids.hpp"

namespace burst::ctl {
namespace {

bool uses_uio(const Device& device) {
  return device.driver == "uio_pci_generic" || device.driver == "igb_uio";
}

bool suits_dpdk(const Device& device) {
  if (device.is_mellanox) return device.driver.starts_with("mlx");
  return device.driver == "vfio-pci" || uses_uio(device);
}

std::string driver_of(const Device& device) {
  return device.driver.empty() ? "no driver" : device.driver;
}

Cpus without(Cpus cpus, const Cpus& others) {
  for (const unsigned cpu : others) cpus.erase(cpu);
  return cpus;
}

class Examination {
 public:
  Examination(const Host& host, const Intent& intent)
      : host_{host}, intent_{intent}, workers_{intent.workers.begin(), intent.workers.end()} {
    for (const std::string& address : intent.devices) {
      const auto device = host.device(address);
      if (device && device->is_network) nics_.push_back(*device);
    }
    if (!nics_.empty() && host.nodes().size() > 1) node_ = nics_.front().node;
  }

  std::vector<Finding> run() && {
    if (intent_.other_interface.empty()) {
      check("hugepages", &Examination::hugepages);
      check("iommu", &Examination::iommu);
      check("driver", &Examination::drivers);
    } else {
      findings_.push_back({Verdict::ok, "driver",
                           intent_.other_interface + " is no PCI address, and needs no binding"});
    }
    check("hugepages", &Examination::transparent_hugepages);
    check("cpus", &Examination::cpus);
    check("numa", &Examination::numa);
    return std::move(findings_);
  }

 private:
  void check(const char* subject, void (Examination::*look)()) {
    subject_ = subject;
    (this->*look)();
  }
  void ok(const std::string& fact) { findings_.push_back({Verdict::ok, subject_, fact}); }
  void warn(const std::string& fact, const std::string& remedy) {
    findings_.push_back({Verdict::warning, subject_, fact, remedy});
  }
  void fail(const std::string& fact, const std::string& remedy) {
    findings_.push_back({Verdict::fault, subject_, fact, remedy});
  }

  void hugepages() {
    const Hugepages pages = host_.hugepages(node_);
    const std::string where = node_ ? format(" on node {}", *node_) : "";
    const unsigned workers = std::max<unsigned>(intent_.workers.size(), 1);
    const unsigned links = std::max<unsigned>(intent_.devices.size(), 1);
    const unsigned mbufs = mbufs_needed(workers * links, workers, mbufs_held_by_worker(workers));
    const unsigned needed = hugepage_mib(mbufs);
    const std::string remedy = format("Run dpdk-hugepages.py {}--pagesize 2M --setup {}M",
                                      node_ ? format("--node {} ", *node_) : "", needed);
    const std::string fact = format(
        "{}{}; {} {} MiB",
        pages.total_mib == 0 ? "none are reserved"
                             : format("{} of {} MiB are free", pages.free_mib, pages.total_mib),
        where, workers == 1 ? "one worker needs" : format("{} workers need", workers), needed);
    if (pages.total_mib < pool_mib(mbufs)) return fail(fact, remedy);
    if (pages.total_mib < needed) return warn(fact, remedy);
    if (pages.free_mib < needed) return warn(fact, "Unless the relay holds them, reserve more");
    ok(fact);
  }

  void transparent_hugepages() {
    const std::string path = "sys/kernel/mm/transparent_hugepage/enabled";
    const std::string setting = host_.text(path);
    if (setting.empty()) {
      warn("the kernel has no transparent huge pages", "With many sessions, use one that has");
    } else if (setting.find("[never]") != std::string::npos) {
      warn("transparent huge pages are off", "Write madvise to /" + path);
    } else {
      ok("transparent huge pages are on");
    }
  }

  void iommu() {
    const auto does_without = [](const Device& nic) { return nic.is_mellanox || uses_uio(nic); };
    if (!nics_.empty() && std::all_of(nics_.begin(), nics_.end(), does_without)) {
      return ok("this driver needs none");
    }
    const std::string remedy =
        "Turn on VT-d or AMD-Vi in the firmware, and boot with intel_iommu=on iommu=pt";
    if (host_.text("sys/module/vfio/parameters/enable_unsafe_noiommu_mode") == "Y") {
      return warn("vfio may run without one, so a NIC can write to any memory",
                  remedy + "; until then the service needs the drop-in no-iommu.conf");
    }
    if (host_.entries("sys/kernel/iommu_groups").empty()) return fail("none is active", remedy);
    const bool passes = host_.text("proc/cmdline").find("iommu=pt") != std::string::npos;
    ok(passes ? "it is active, in pass-through mode" : "it is active");
    for (const Device& nic : nics_) {
      if (!does_without(nic)) iommu_group(nic);
    }
  }

  void iommu_group(const Device& nic) {
    if (nic.iommu_group.empty()) {
      return fail(nic.address + " is in no IOMMU group", "Move it to a slot behind the IOMMU");
    }
    const std::set<std::string> harmless{"", "vfio-pci", "pci-stub", "pcieport"};
    for (const std::string& address :
         host_.entries("sys/kernel/iommu_groups/" + nic.iommu_group + "/devices")) {
      const auto other = host_.device(address);
      if (address == nic.address || !other || harmless.contains(other->driver)) continue;
      fail(format("{} shares group {} with {}, which has {}", nic.address, nic.iommu_group, address,
                  other->driver),
           format("Run dpdk-devbind.py --unbind {}, or move the NIC to another slot", address));
    }
  }

  void drivers() {
    if (intent_.devices.empty()) return survey_drivers();
    for (const std::string& address : intent_.devices) {
      const auto device = host_.device(address);
      if (device && device->is_network) {
        driver(*device);
        if (device->is_ice) ddp_package(*device);
      } else {
        fail(address + (device ? " is not a network device" : " does not exist"),
             "Run burstctl doctor without --pci and --config to list the NICs");
      }
    }
  }

  void survey_drivers() {
    const std::vector<Device> all = host_.network_devices();
    if (all.empty()) {
      return fail("there is no PCI network device", "Add one, or use a kernel interface");
    }
    for (const Device& nic : all) ok(format("{} has {}", nic.address, driver_of(nic)));
    if (std::none_of(all.begin(), all.end(), suits_dpdk)) {
      fail("no NIC has a driver that DPDK can use", "Choose one, and name it with --pci");
    }
  }

  void driver(const Device& nic) {
    const std::string fact = format("{} has {}", nic.address, driver_of(nic));
    const std::string bind = "modprobe vfio-pci; dpdk-devbind.py --bind vfio-pci " + nic.address;
    if (suits_dpdk(nic)) {
      return uses_uio(nic) ? warn(fact + ", which protects no memory", "Run " + bind) : ok(fact);
    }
    if (!nic.is_mellanox) return fail(fact, "Unless the host itself needs it, run " + bind);
    fail(fact + ", but needs its kernel driver",
         "Run dpdk-devbind.py --bind mlx5_core " + nic.address);
  }

  void ddp_package(const Device& nic) {
    for (const std::string_view folder :
         {"lib/firmware/intel/ice/ddp", "lib/firmware/updates/intel/ice/ddp"}) {
      const auto is_package = [](const std::string& name) { return name.starts_with("ice.pkg"); };
      if (std::ranges::any_of(host_.entries(std::string{folder}), is_package)) return;
    }
    fail(nic.address + " needs a DDP package, and there is none",
         format("Install Intel's firmware for ice, as /{}", ice_ddp_package));
  }

  void cpus() {
    const Cpus online = host_.cpus("online");
    const Cpus isolated = host_.cpus("isolated");
    if (workers_.empty()) {
      if (isolated.empty()) {
        return warn("none is isolated",
                    "Choose CPUs for the workers, and name them with --workers");
      }
      return ok(format("isolated: {}; check the workers' with --workers", cpu_list_text(isolated)));
    }
    if (const Cpus absent = without(workers_, online); !absent.empty()) {
      return fail("not online: " + cpu_list_text(absent), "Choose from " + cpu_list_text(online));
    }
    if (workers_.size() < intent_.workers.size()) {
      warn("two workers share a CPU", "Give each its own");
    }
    if (without(online, workers_).empty()) {
      return warn("the workers take every CPU", "Leave one to the control thread and the kernel");
    }
    isolation(isolated);
    for (const unsigned cpu : workers_) siblings(cpu, isolated);
  }

  void isolation(const Cpus& isolated) {
    const std::string list = cpu_list_text(workers_);
    const std::string remedy = format("Boot with isolcpus={0} nohz_full={0} rcu_nocbs={0}", list);
    if (const Cpus shared = without(workers_, isolated); !shared.empty()) {
      return warn("not isolated: " + cpu_list_text(shared), remedy);
    }
    if (const Cpus ticking = without(workers_, host_.cpus("nohz_full")); !ticking.empty()) {
      return warn("isolated, but still interrupted by the timer: " + cpu_list_text(ticking),
                  remedy);
    }
    ok("isolated and free of timer ticks: " + list);
  }

  void siblings(unsigned cpu, const Cpus& isolated) {
    for (const unsigned other : host_.cpus(format("cpu{}/topology/thread_siblings_list", cpu))) {
      if (workers_.contains(other)) {
        if (other <= cpu) continue;
        warn(format("{} and {} are hyperthreads of one core", cpu, other), "Use only one of them");
      } else if (!isolated.contains(other)) {
        warn(format("{} shares its core with {}, which is not isolated", cpu, other),
             format("Add {} to isolcpus, and leave it idle", other));
      }
    }
  }

  void numa() {
    const std::size_t nodes = host_.nodes().size();
    if (nodes <= 1) return ok("there is one node");
    if (nics_.empty()) return ok(format("there are {} nodes, and no NIC to place", nodes));
    if (!node_) {
      return warn("the firmware names no node for " + nics_.front().address,
                  "Look up its slot's node, and write that to its numa_node in /sys");
    }
    for (const Device& nic : nics_) {
      if (nic.node != node_) warn("the bond's NICs are on different nodes", "Put both on one");
    }
    const Cpus near = host_.cpus_of_node(*node_);
    if (const Cpus far = without(workers_, near); !far.empty()) {
      return warn(format("not on the NIC's node {}: CPU {}", *node_, cpu_list_text(far)),
                  "Choose workers from " + cpu_list_text(near));
    }
    ok(format("the NIC is on node {}, with CPUs {}", *node_, cpu_list_text(near)));
  }

  const Host& host_;
  const Intent& intent_;
  const Cpus workers_;
  std::vector<Device> nics_;
  std::optional<unsigned> node_;  // The first NIC's, where the host has several.
  const char* subject_ = "";
  std::vector<Finding> findings_;
};

}  // namespace

std::vector<Finding> examine(const Host& host, const Intent& intent) {
  return Examination{host, intent}.run();
}

}  // namespace burst::ctl
