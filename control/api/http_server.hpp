#pragma once

#include <chrono>
#include <memory>

#include "burst/address.hpp"
#include "control/api/http.hpp"

namespace boost::asio {
class io_context;
}

namespace burst::control {

struct HttpLimits {
  std::size_t body_bytes = 8 << 20;
  std::size_t connections = 512;
  // To send a request, to take a response, or between two requests.
  std::chrono::seconds idle{60};
};

// Serves until the event loop ends. Nothing that it does waits for a client.
class HttpServer {
 public:
  // Throws StartError, naming `setting`.
  HttpServer(boost::asio::io_context& loop, const Endpoint& listen, std::string_view setting,
             HttpLimits limits);

  void serve(Service service);

 private:
  class Listener;
  class Connection;

  std::shared_ptr<Listener> listener_;
};

}  // namespace burst::control
