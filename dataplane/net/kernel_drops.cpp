#include "dataplane/net/kernel_drops.hpp"

#include <sys/socket.h>

#include <linux/if_packet.h>
#include <linux/if_xdp.h>

#include <filesystem>

namespace burst::net {
namespace {

template <class Value>
Value option_of(int socket, int level, int option) {
  Value value{};
  socklen_t size = sizeof value;
  return getsockopt(socket, level, option, &value, &size) == 0 ? value : Value{};
}

}  // namespace

KernelDrops::KernelDrops() {
  std::error_code no_proc;
  for (const auto& entry : std::filesystem::directory_iterator{"/proc/self/fd", no_proc}) {
    const int fd = std::stoi(entry.path().filename());
    const int family = option_of<int>(fd, SOL_SOCKET, SO_DOMAIN);
    if (family == AF_PACKET) packet_sockets_.push_back(fd);
    if (family == AF_XDP) xdp_sockets_.push_back(fd);
  }
}

std::uint64_t KernelDrops::total() {
  for (const int fd : packet_sockets_) {  // Reading this one resets it.
    packet_drops_ += option_of<tpacket_stats>(fd, SOL_PACKET, PACKET_STATISTICS).tp_drops;
  }
  std::uint64_t drops = packet_drops_;
  for (const int fd : xdp_sockets_) {
    drops += option_of<xdp_statistics>(fd, SOL_XDP, XDP_STATISTICS).rx_ring_full;
  }
  return drops;
}

}  // namespace burst::net
