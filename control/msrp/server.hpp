#pragma once

#include <memory>

#include "burst/address.hpp"
#include "control/msrp/switch.hpp"
#include "dataplane/relay/channel.hpp"

namespace burst::msrp {

struct Settings {
  std::optional<Endpoint> listen;
  std::optional<Endpoint> tls_listen;
  std::string certificate_file;
  std::string key_file;
  std::size_t connections = 10'000;
  SwitchLimits limits;
};

// The switch on kernel sockets, in a thread of its own.
class Server {
 public:
  // Throws StartError.
  Server(const Settings& settings, const relay::Channels& channels);
  Server(const Server&) = delete;
  ~Server();

  // It takes effect before any byte that arrives afterwards is looked at.
  void post(SeatUpdate update);
  const Tally& tally() const noexcept;

 private:
  class Loop;
  template <class Stream>
  class Socket;

  std::unique_ptr<Loop> loop_;
};

}  // namespace burst::msrp
