#pragma once

#include <map>

#include "control/msrp/compose.hpp"
#include "tools/ua/messages/message_client.hpp"

namespace burst::ua {

// Puts the relay's SENDs together into messages, and answers them (RFC 4975 §7.3). It does no I/O.
class Inbox {
 public:
  Inbox(const msrp::Seat& paths, const MessageHandlers& handlers)
      : paths_{paths}, handlers_{handlers} {}

  void on_request(msrp::Connection& from, msrp::Head head);
  // Of the last request. Ignored if that has been answered.
  void on_piece(msrp::Connection& from, msrp::Piece piece);
  void on_connection_lost();

 private:
  struct Arrival {
    IncomingMessage message;
    std::uint64_t delivered = 0;
    std::multimap<std::uint64_t, std::string> early{};  // By offset: what came beyond a gap.
  };

  std::optional<msrp::Verdict> admit(const msrp::Head& head);
  bool deliver(Arrival& arrival, std::string bytes);
  void end(const std::string& message_id, bool is_complete);
  void answer(msrp::Connection& to, msrp::Verdict verdict);

  const msrp::Seat& paths_;
  const MessageHandlers& handlers_;
  std::map<std::string, Arrival> arrivals_;  // By Message-ID.
  std::optional<msrp::Head> request_;        // Until it is answered.
  std::uint64_t offset_ = 0;                 // Of its next piece.
  std::size_t early_bytes_ = 0;
  std::uint64_t last_id_ = 0;
};

}  // namespace burst::ua
