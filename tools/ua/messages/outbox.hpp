#pragma once

#include <deque>
#include <set>

#include "control/msrp/compose.hpp"
#include "tools/ua/messages/message_client.hpp"

namespace burst::ua {

// Cuts messages into SENDs, one message after another (RFC 4975 §7.1). It does no I/O but read
// their bodies.
class Outbox {
 public:
  explicit Outbox(const msrp::Seat& paths) : paths_{paths} {}

  void add(OutgoingMessage message, std::string id, MessageClient::OnOutcome on_outcome);
  void abort();
  void on_response(const msrp::Head& response);
  // The message under way is lost. Those that wait can go on the next connection.
  void on_connection_lost();
  void give_up();

  // Reports the outcomes that are due, and writes what may go now. `to` is null until it is bound.
  void advance(msrp::Connection* to);

  bool is_empty() const { return letters_.empty(); }

 private:
  struct Letter {
    OutgoingMessage message;
    MessageClient::OnOutcome on_outcome;
    std::string id;
    std::uint64_t sent = 0;
    bool is_open = false;  // The relay expects more of it.
    // No more of its body goes once this is set, but a response may still overrule `accepted`.
    std::optional<SendOutcome> outcome{};
  };

  void write_chunks(msrp::Connection& to, Letter& letter);
  void write(msrp::Connection& to, Letter& letter, std::string body, msrp::Flag flag);

  const msrp::Seat& paths_;
  std::deque<Letter> letters_;
  std::set<std::string> unanswered_;  // Transactions of the first letter.
};

}  // namespace burst::ua
