#pragma once

#include <memory>
#include <optional>

#include "control/api/http.hpp"
#include "control/api/listen.hpp"

namespace boost::asio {
class io_context;
}

namespace burst::control {

// Serves until the event loop ends. Nothing that it does waits for a client.
class HttpServer {
 public:
  // Throws StartError, naming `setting`.
  HttpServer(boost::asio::io_context& loop, const ListenAddress& listen, std::string_view setting,
             HttpLimits limits);

  void serve(Service service);

 private:
  class Listener;
  class Connection;

  std::optional<SocketFile> socket_file_;
  std::shared_ptr<Listener> listener_;
};

}  // namespace burst::control
