#pragma once

#include <optional>

#include "control/msrp/connection.hpp"
#include "tools/ua/agent/loop.hpp"

namespace burst::ua {

struct HostAndPort {
  std::string host;
  std::string port;
};

// Throws std::runtime_error unless the path's first URI is a plain `msrp` one.
HostAndPort first_hop_of(std::string_view path);

// One attempt at a TCP connection, and the socket behind an msrp::Connection.
class TcpLink {
 public:
  // Either may destroy the link.
  using OnInput = std::function<void(std::string_view bytes)>;
  using OnFailure = std::function<void(const std::string& why)>;

  // Of a host's several addresses, `attempt` picks one. Throws std::runtime_error.
  TcpLink(Loop& loop, const HostAndPort& peer, unsigned attempt, OnInput on_input,
          OnFailure on_failure);
  ~TcpLink();

  // What is written to it goes once the socket has connected.
  msrp::Connection& connection() { return connection_; }

 private:
  void read();
  void write();
  void watch_for_room();
  // False if something is left, and errno then says why.
  bool write_what_fits();
  void fail_unless_transient(int error);

  Loop& loop_;
  OnInput on_input_;
  OnFailure on_failure_;
  int socket_;
  msrp::Connection connection_;
  std::size_t written_ = 0;  // Of the first text in the outbox.
  std::optional<Watch> readable_;
  std::optional<Watch> writable_;
};

}  // namespace burst::ua
