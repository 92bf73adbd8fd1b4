// A member's end of one message stream: an MSRP client (RFC 4975) in the active role. It knows
// nothing of the floor: its user sends while it has permission, and aborts on Revoke.
#pragma once

#include <functional>
#include <string_view>

#include "burst/address.hpp"
#include "tools/ua/messages/message.hpp"

namespace burst::ua {

class Loop;

// A fresh path to signal as the member's `streams.*.path`.
std::string new_message_path(const IpAddress& own_address);

// Any may be left empty. They run from the loop, and may send and abort, but not destroy the
// client.
struct MessageHandlers {
  // The relay has bound the connection, so messages reach us. Again after each reconnection.
  std::function<void()> on_connected{};
  // Once for each outage, while the client keeps trying.
  std::function<void(std::string_view why)> on_disconnected{};

  // Each message has one beginning, its bytes in order, and one end.
  std::function<void(const IncomingMessage&)> on_begin{};
  // False refuses the rest with 413, and the message ends incomplete.
  std::function<bool(const IncomingMessage&, std::string_view bytes)> on_piece{};
  // The last chunk is answered only after this has returned.
  std::function<void(const IncomingMessage&, bool is_complete)> on_end{};

  // A failure REPORT: the relay accepted a message, but a delivery broke off or nobody got it.
  std::function<void(unsigned status)> on_undelivered{};
};

class MessageClient {
 public:
  using OnOutcome = std::function<void(SendOutcome)>;
  using OnDelivery = std::function<void(Delivery)>;

  // Connects to `relay_path`, and again whenever it is cut off. Throws std::runtime_error if the
  // path is not one that it can reach.
  MessageClient(Loop& loop, std::string own_path, std::string relay_path, MessageHandlers handlers);
  // Calls no handler.
  ~MessageClient();

  // Messages go in turn, once connected. `on_outcome` is called once, never from within send() or
  // abort(), and after the relay's last response, so a Release sent from it overtakes nothing.
  // If it is accepted, `on_delivery` follows. That needs the member's `final_report`.
  void send(OutgoingMessage message, OnOutcome on_outcome, OnDelivery on_delivery = {});
  // Ends the message under way with '#', and drops those that wait. One whose last chunk has gone
  // is still accepted.
  void abort();

  bool is_connected() const;

 private:
  class Link;
  std::unique_ptr<Link> link_;
};

}  // namespace burst::ua
