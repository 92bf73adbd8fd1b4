// What /sys and /proc tell of a host.
#pragma once

#include <filesystem>
#include <optional>
#include <set>
#include <string>
#include <vector>

namespace burst::ctl {

using Cpus = std::set<unsigned>;

// In the kernel's form, such as "2-5,8". Empty if it is not that.
std::optional<std::vector<unsigned>> parse_cpu_list(std::string_view text);
std::string cpu_list_text(const Cpus& cpus);

struct Device {
  std::string address;
  std::string driver;  // Empty if it has none.
  bool is_network = false;
  bool is_mellanox = false;
  bool is_ice = false;
  std::optional<unsigned> node;
  std::string iommu_group;  // Empty if it has none.
};

struct Hugepages {
  std::uint64_t total_mib = 0;
  std::uint64_t free_mib = 0;
};

// Paths are relative to the root. What cannot be read is empty.
class Host {
 public:
  explicit Host(std::filesystem::path root) : root_{std::move(root)} {}

  std::string text(const std::string& path) const;
  std::vector<std::string> entries(const std::string& path) const;
  // The path is below the CPUs' directory.
  Cpus cpus(const std::string& path) const;
  std::optional<Device> device(const std::string& address) const;
  std::vector<Device> network_devices() const;
  std::vector<unsigned> nodes() const;
  Cpus cpus_of_node(unsigned node) const;
  // Of one node, or else of all.
  Hugepages hugepages(std::optional<unsigned> node) const;

 private:
  Cpus cpus_in(const std::string& path) const;
  std::string link_name(const std::string& path) const;

  std::filesystem::path root_;
};

}  // namespace burst::ctl
