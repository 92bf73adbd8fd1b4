#include "tools/ctl/doctor/host.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <fstream>
#include <sstream>

#include "burst/pci_ids.hpp"
#include "control/text/addresses.hpp"
#include "control/text/words.hpp"

namespace burst::ctl {
namespace {

constexpr unsigned cpus_max = 8192;  // The kernel's own limit.

std::optional<std::uint64_t> number_in(std::string_view text) {
  return control::parse_unsigned(control::trimmed_of(" ", text));
}

}  // namespace

std::optional<std::vector<unsigned>> parse_cpu_list(std::string_view text) {
  std::vector<unsigned> cpus;
  std::istringstream ranges{std::string{text}};
  for (std::string range; std::getline(ranges, range, ',');) {
    const std::size_t dash = range.find('-');
    const auto first = number_in(range.substr(0, dash));
    const auto last = dash == std::string::npos ? first : number_in(range.substr(dash + 1));
    if (!first || !last || *first > *last || *last >= cpus_max) return std::nullopt;
    for (auto cpu = *first; cpu <= *last; ++cpu) cpus.push_back(static_cast<unsigned>(cpu));
  }
  return cpus;
}

std::string cpu_list_text(const Cpus& cpus) {
  std::string text;
  for (const unsigned cpu : cpus) {
    if (!cpus.contains(cpu - 1)) {
      text += fmt::format("{}{}", text.empty() ? "" : ",", cpu);
    } else if (!cpus.contains(cpu + 1)) {
      text += fmt::format("-{}", cpu);
    }
  }
  return text;
}

std::string Host::text(const std::string& path) const {
  std::string line;
  std::ifstream file{root_ / path};
  std::getline(file, line);
  return line;
}

std::vector<std::string> Host::entries(const std::string& path) const {
  std::vector<std::string> names;
  std::error_code absent;
  for (const auto& entry : std::filesystem::directory_iterator{root_ / path, absent}) {
    names.push_back(entry.path().filename());
  }
  std::sort(names.begin(), names.end());
  return names;
}

std::string Host::link_name(const std::string& path) const {
  std::error_code absent;
  return std::filesystem::read_symlink(root_ / path, absent).filename();
}

Cpus Host::cpus_in(const std::string& path) const {
  const auto list = parse_cpu_list(text(path));
  return list ? Cpus{list->begin(), list->end()} : Cpus{};
}

Cpus Host::cpus(const std::string& path) const { return cpus_in("sys/devices/system/cpu/" + path); }

Cpus Host::cpus_of_node(unsigned node) const {
  return cpus_in(fmt::format("sys/devices/system/node/node{}/cpulist", node));
}

std::vector<unsigned> Host::nodes() const {
  const auto online = parse_cpu_list(text("sys/devices/system/node/online"));
  return online.value_or(std::vector<unsigned>{});
}

std::optional<Device> Host::device(const std::string& address) const {
  const std::string directory = "sys/bus/pci/devices/" + address + "/";
  const std::string pci_class = text(directory + "class");
  if (pci_class.empty()) return std::nullopt;
  return Device{.address = address,
                .driver = link_name(directory + "driver"),
                .is_network = pci_class.starts_with("0x02"),
                .is_mellanox = text(directory + "vendor") == mellanox_vendor,
                .is_ice = is_ice(text(directory + "vendor"), text(directory + "device")),
                .node = number_in(text(directory + "numa_node")),
                .iommu_group = link_name(directory + "iommu_group")};
}

std::vector<Device> Host::network_devices() const {
  std::vector<Device> found;
  for (const std::string& address : entries("sys/bus/pci/devices")) {
    if (const auto each = device(address); each && each->is_network) found.push_back(*each);
  }
  return found;
}

Hugepages Host::hugepages(std::optional<unsigned> node) const {
  const std::string directory =
      node ? fmt::format("sys/devices/system/node/node{}/hugepages/", *node)
           : "sys/kernel/mm/hugepages/";
  Hugepages pages;
  for (const std::string& size : entries(directory)) {  // Such as hugepages-2048kB.
    const std::uint64_t kib = std::strtoull(&size[size.find('-') + 1], nullptr, 10);
    const auto mib_of = [&](const char* file) {
      return number_in(text(directory + size + file)).value_or(0) * kib / 1024;
    };
    pages.total_mib += mib_of("/nr_hugepages");
    pages.free_mib += mib_of("/free_hugepages");
  }
  return pages;
}

}  // namespace burst::ctl
