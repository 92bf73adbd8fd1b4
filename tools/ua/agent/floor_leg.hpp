// An agent's end of one floor: the client machine with its socket and its timer.
#pragma once

#include <deque>
#include <utility>

#include "burst/wire/client_dialect.hpp"
#include "tools/ua/agent/loop.hpp"
#include "tools/ua/agent/options.hpp"
#include "tools/ua/agent/role.hpp"
#include "tools/ua/agent/udp_socket.hpp"

namespace burst::ua {

class FloorLeg final : public std::enable_shared_from_this<FloorLeg>, floor::ClientActions {
 public:
  FloorLeg(Loop& loop, const AgentOptions& options, Role& role, std::string name,
           std::uint32_t ssrc, const floor::ClientSettings& settings);

  const std::string& name() const { return name_; }
  UdpSocket& socket() { return socket_; }
  const floor::Client& client() const { return client_; }

  // The role hears of the outcome later, from the loop.
  void apply(const std::function<void(floor::Client&)>& input);
  void receive(Bytes datagram);
  // False if the RTP packet is to be discarded.
  bool receive_media();
  // Gives back the floor, now that a stream has been taken from it.
  void release_after_rebinding();
  // Gives back what a dead run may have held, of which the machine knows nothing.
  void release_inherited() { send(wire::Release{}); }
  // Gives back the floor and waits briefly for the answer, then stops.
  void close();
  // Nothing more is sent, and the role hears nothing more.
  void stop();

 private:
  struct Pending {
    floor::Notice what;
    std::optional<wire::FloorMessage> cause;
  };

  void send(const wire::FloorMessage& message) override;
  void notify(floor::Notice notice, const wire::FloorMessage* cause) override;
  void tell_role();
  void show_emergency();

  Role& role_;
  std::string name_;
  UdpSocket socket_;
  wire::ClientDialect dialect_;
  floor::Client client_;
  Timer timer_;
  std::deque<Pending> pending_;  // A role may call the client, so it is told afterwards.
  bool follows_queue_ = false;
  bool names_last_packet_ = true;  // In a Release.
  bool shows_emergency_ = false;
  bool closed_ = false;
};

}  // namespace burst::ua
