#pragma once

#include <cstdint>
#include <vector>

namespace burst::net {

// What the kernel drops at a full af_packet or af_xdp ring, which DPDK 22.11 does not count. Nor
// does it give out the sockets, but they are the only ones of their kinds in the process.
class KernelDrops {
 public:
  KernelDrops();

  std::uint64_t total();

 private:
  std::vector<int> packet_sockets_;
  std::vector<int> xdp_sockets_;
  std::uint64_t packet_drops_ = 0;
};

}  // namespace burst::net
