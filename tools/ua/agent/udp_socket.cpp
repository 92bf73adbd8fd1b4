#include "tools/ua/agent/udp_socket.hpp"

#include <netinet/in.h>
#include <netinet/ip.h>
#include <sys/socket.h>

#include "control/text/addresses.hpp"

namespace burst::ua {
namespace {

constexpr int receive_buffer_bytes = 1 << 20;  // Outlasts a slow disk or a call to the API.

union SocketAddress {
  sockaddr any;
  sockaddr_in v4;
  sockaddr_in6 v6;
};

SocketAddress to_socket_address(const Endpoint& endpoint) {
  const std::uint16_t port = htons(endpoint.port);
  if (endpoint.address.is_ipv4()) return {.v4 = {AF_INET, port, {endpoint.address.ipv4()}}};
  return {.v6 = {AF_INET6, port, 0, load<in6_addr>(endpoint.address.octets.data())}};
}

}  // namespace

UdpSocket::UdpSocket(const Endpoint& local)
    : address_{local.address},
      socket_{::socket(address_.is_ipv4() ? AF_INET : AF_INET6,
                       SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0),
              "cannot open a UDP socket"} {
  const auto set = [&](int level, int option, int value) {
    setsockopt(descriptor(), level, option, &value, sizeof value);
  };
  set(SOL_SOCKET, SO_TIMESTAMPNS, 1);
  set(SOL_SOCKET, SO_RCVBUF, receive_buffer_bytes);
  address_.is_ipv4() ? set(IPPROTO_IP, IP_TOS, IPTOS_DSCP_EF)
                     : set(IPPROTO_IPV6, IPV6_TCLASS, IPTOS_DSCP_EF);
  const SocketAddress own = to_socket_address(local);
  if (bind(descriptor(), &own.any, sizeof own) != 0) {
    tools::throw_errno("--address must be one of this host's, and " + control::to_string(address_) +
                       " cannot be used");
  }
}

Endpoint UdpSocket::local() const {
  SocketAddress own{};
  socklen_t size = sizeof own;
  getsockname(descriptor(), &own.any, &size);
  return {address_, ntohs(address_.is_ipv4() ? own.v4.sin_port : own.v6.sin6_port)};
}

void UdpSocket::connect(const Endpoint& peer) {
  const SocketAddress other = to_socket_address(peer);
  if (::connect(descriptor(), &other.any, sizeof other) != 0) {
    tools::throw_errno("cannot reach the relay at " + control::to_string(peer) + " from " +
                       control::to_string(address_));
  }
}

void UdpSocket::send(Bytes datagram) { ::send(descriptor(), datagram.data(), datagram.size(), 0); }

std::optional<Datagram> UdpSocket::receive() {
  std::array<std::uint8_t, 0x10000> buffer;
  alignas(cmsghdr) std::array<std::uint8_t, CMSG_SPACE(sizeof(timespec))> ancillary{};
  iovec into{buffer.data(), buffer.size()};
  msghdr message{.msg_iov = &into,
                 .msg_iovlen = 1,
                 .msg_control = ancillary.data(),
                 .msg_controllen = ancillary.size()};
  const ssize_t size = recvmsg(descriptor(), &message, 0);
  if (size < 0) return std::nullopt;

  Datagram datagram{{buffer.begin(), buffer.begin() + size}};
  if (const cmsghdr* const stamp = CMSG_FIRSTHDR(&message)) {
    const auto time = load<timespec>(CMSG_DATA(stamp));
    datagram.arrived = std::chrono::seconds{time.tv_sec} + std::chrono::nanoseconds{time.tv_nsec};
  }
  return datagram;
}

}  // namespace burst::ua
