// Where a server listens, and how much it takes on.
#pragma once

#include <chrono>
#include <string>
#include <variant>

#include "burst/address.hpp"

namespace burst::control {

struct UnixPath {
  static constexpr std::string_view prefix = "unix:";
  static constexpr std::size_t size_max = 107;

  std::string path;
};

using ListenAddress = std::variant<Endpoint, UnixPath>;

std::string to_string(const ListenAddress& address);

struct HttpLimits {
  std::size_t body_bytes = 8 << 20;
  // Of all large bodies, of requests and of responses.
  std::size_t buffered_bytes = 64 << 20;
  std::size_t connections = 512;
  std::size_t event_readers = 64;
  // To send a request, to take a response, or between two requests.
  std::chrono::seconds idle{60};
};

// The file of a Unix socket, from before it is bound until the server ends. Its functions throw
// std::system_error.
class SocketFile {
 public:
  // Clears away a socket that nobody listens on, and nothing else.
  explicit SocketFile(std::string path);
  SocketFile(const SocketFile&) = delete;
  ~SocketFile();

  // Between bind and listen, when nobody can connect yet: limits it to the owner and the group.
  void adopt();

 private:
  std::string path_;
  std::uint64_t inode_ = 0;
};

}  // namespace burst::control
