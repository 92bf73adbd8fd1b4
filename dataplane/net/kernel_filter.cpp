#include "dataplane/net/kernel_filter.hpp"

#include <linux/if_packet.h>
#include <net/if.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cstring>

#include "burst/start_error.hpp"

namespace burst::net {

KernelFilter::KernelFilter(const std::string& interface, Pass pass)
    : socket_{socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0)} {
  packet_mreq claim{};
  claim.mr_ifindex = static_cast<int>(if_nametoindex(interface.c_str()));
  claim.mr_type = pass == Pass::multicast ? PACKET_MR_ALLMULTI : PACKET_MR_PROMISC;
  if (setsockopt(socket_, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &claim, sizeof claim) == 0) return;
  const int error = errno;
  close(socket_);
  throw StartError{"cannot widen the receive filter of {}: {}", interface, std::strerror(error)};
}

KernelFilter::~KernelFilter() { close(socket_); }

}  // namespace burst::net
