#pragma once

#include <chrono>
#include <optional>
#include <vector>

#include "burst/address.hpp"
#include "tools/common/descriptor.hpp"

namespace burst::ua {

struct Datagram {
  std::vector<std::uint8_t> bytes;
  std::chrono::nanoseconds arrived{};  // By the kernel's clock, so it orders several sockets.
};

// It never blocks.
class UdpSocket {
 public:
  // Port 0 takes a free one. Throws std::system_error.
  explicit UdpSocket(const Endpoint& local);

  Endpoint local() const;
  int descriptor() const { return socket_.get(); }

  // From here on it sends to this peer, and hears no other.
  void connect(const Endpoint& peer);
  // A datagram that the kernel refuses is lost like any other.
  void send(Bytes datagram);
  std::optional<Datagram> receive();

 private:
  IpAddress address_;
  tools::Descriptor socket_;
};

}  // namespace burst::ua
