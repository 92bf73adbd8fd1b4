#pragma once

#include <memory>

#include <boost/asio/steady_timer.hpp>

namespace burst::control {

// Gives `take` each new connection, until the event loop ends. The acceptor must last that long,
// and `take` may be what keeps it.
template <class Acceptor, class Take>
void keep_accepting(Acceptor& acceptor, Take take) {
  using Error = boost::system::error_code;
  using Socket = typename Acceptor::protocol_type::socket;
  acceptor.async_accept([&acceptor, take](const Error& error, Socket socket) {
    if (!error) {
      take(std::move(socket));
      return keep_accepting(acceptor, take);
    }
    // Out of descriptors, most likely; asking again at once would spin.
    const auto pause = std::make_shared<boost::asio::steady_timer>(acceptor.get_executor(),
                                                                   std::chrono::milliseconds{100});
    pause->async_wait(
        [&acceptor, take, pause](const Error& /*cancelled*/) { keep_accepting(acceptor, take); });
  });
}

}  // namespace burst::control
