#include "tools/ua/messages/message_client.hpp"

#include <fmt/core.h>

#include "control/text/addresses.hpp"
#include "tools/ua/messages/deliveries.hpp"
#include "tools/ua/messages/inbox.hpp"
#include "tools/ua/messages/outbox.hpp"
#include "tools/ua/messages/tcp_link.hpp"

namespace burst::ua {

std::string new_message_path(const IpAddress& own_address) {
  // Nobody connects to us, so it names the discard port.
  return fmt::format("msrp://{}/{};tcp", control::to_string(Endpoint{own_address, 9}),
                     msrp::random_token(20));
}

class MessageClient::Link {
 public:
  Link(Loop& loop, std::string own_path, std::string relay_path, MessageHandlers handlers)
      : loop_{loop}, relay_{first_hop_of(relay_path)}, handlers_{std::move(handlers)} {
    paths_.own_path = std::move(own_path);
    paths_.peer_path = std::move(relay_path);
    next_attempt_.after({});
  }

  void send(OutgoingMessage message, OnOutcome on_outcome, OnDelivery on_delivery) {
    if (outbox_.is_empty()) patience_.after(response_timeout);
    const std::string id = msrp::random_token(16);
    if (on_delivery) deliveries_.await(id, std::move(on_delivery));
    outbox_.add(std::move(message), id, [this, id, told = std::move(on_outcome)](auto outcome) {
      if (told) told(outcome);
      deliveries_.on_outcome(id, outcome);
    });
    soon_.after({});
  }

  void abort() {
    outbox_.abort();
    soon_.after({});
  }

  bool is_connected() const { return is_bound_; }

 private:
  // Longer than the 30 s for which one slow recipient can make the relay stop reading.
  static constexpr std::chrono::seconds response_timeout{40};
  static constexpr std::chrono::seconds binding_timeout{10};
  static constexpr std::chrono::milliseconds first_pause{100};
  static constexpr unsigned pause_doublings_max = 5;

  void connect() {
    try {
      tcp_.emplace(
          loop_, relay_, failures_ % 16, [this](std::string_view bytes) { read(bytes); },
          [this](const std::string& why) { disconnect(why); });
    } catch (const std::runtime_error& error) {
      return disconnect(error.what());
    }
    parser_ = {};
    binding_ = msrp::random_token(16);
    msrp::send(tcp_->connection(), paths_, {"SEND", binding_, binding_, 1, 0, 0, {}, {}});
    next_attempt_.after(binding_timeout);
  }

  void disconnect(std::string_view why) {
    tcp_.reset();
    is_bound_ = false;
    next_attempt_.after(first_pause * (1 << std::min(failures_, pause_doublings_max)));
    outbox_.on_connection_lost();
    inbox_.on_connection_lost();
    report_.reset();
    if (failures_++ == 0 && handlers_.on_disconnected) {
      handlers_.on_disconnected(fmt::format("{} port {}: {}", relay_.host, relay_.port, why));
    }
    advance();
    deliveries_.on_connection_lost();
  }

  void read(std::string_view bytes) {
    parser_.feed(bytes);
    while (tcp_) {
      msrp::Parser::Result result = parser_.next();
      if (auto* head = std::get_if<msrp::Head>(&result)) {
        on_head(std::move(*head));
      } else if (auto* piece = std::get_if<msrp::Piece>(&result)) {
        on_piece(std::move(*piece));
      } else if (std::holds_alternative<msrp::Broken>(result)) {
        disconnect("what it sent is not MSRP");
      } else {
        return advance();
      }
    }
  }

  void on_head(msrp::Head head) {
    if (head.method.empty()) return on_response(head);
    // A member's message has a sender, so it cannot pass for the switch's own report.
    const bool is_report = head.sender.empty() && Deliveries::is_final_report(head.content_type);
    report_ = is_report ? std::optional<std::string>{""} : std::nullopt;
    if (head.method != "REPORT") {
      return is_report ? msrp::respond(tcp_->connection(), head, msrp::ok)
                       : inbox_.on_request(tcp_->connection(), std::move(head));
    }
    const bool is_failure = head.status != 0 && head.status != msrp::ok.status;
    if (is_failure && handlers_.on_undelivered) handlers_.on_undelivered(head.status);
  }

  void on_piece(msrp::Piece piece) {
    if (!report_) return inbox_.on_piece(tcp_->connection(), std::move(piece));
    *report_ += piece.body;
    if (piece.flag != msrp::Flag::none) deliveries_.on_report(*std::exchange(report_, {}));
  }

  void on_response(const msrp::Head& response) {
    if (response.transaction != binding_) {
      patience_.after(response_timeout);
      return outbox_.on_response(response);
    }
    if (response.status != msrp::ok.status) {
      return disconnect(to_string({SendOutcome::Kind::refused, response.status}));
    }
    is_bound_ = true;
    failures_ = 0;
    next_attempt_.cancel();
    if (handlers_.on_connected) handlers_.on_connected();
  }

  void advance() { outbox_.advance(is_bound_ ? &tcp_->connection() : nullptr); }

  void lose_patience() {
    if (outbox_.is_empty()) return;
    outbox_.give_up();
    is_bound_ ? disconnect("no response") : advance();
  }

  Loop& loop_;
  const HostAndPort relay_;
  const MessageHandlers handlers_;
  msrp::Seat paths_;
  Inbox inbox_{paths_, handlers_};
  Outbox outbox_{paths_};
  Deliveries deliveries_;
  std::optional<std::string> report_;  // The body of a final report, while it arrives.
  msrp::Parser parser_;
  std::optional<TcpLink> tcp_;
  std::string binding_;  // The transaction of the empty SEND (§5.4).
  bool is_bound_ = false;
  unsigned failures_ = 0;  // Since it was last bound.
  Timer next_attempt_{loop_, [this] { tcp_ ? disconnect("no response") : connect(); }};
  Timer patience_{loop_, [this] { lose_patience(); }};
  Timer soon_{loop_, [this] { advance(); }};
};

MessageClient::MessageClient(Loop& loop, std::string own_path, std::string relay_path,
                             MessageHandlers handlers)
    : link_{std::make_unique<Link>(loop, std::move(own_path), std::move(relay_path),
                                   std::move(handlers))} {}

MessageClient::~MessageClient() = default;

void MessageClient::send(OutgoingMessage message, OnOutcome on_outcome, OnDelivery on_delivery) {
  link_->send(std::move(message), std::move(on_outcome), std::move(on_delivery));
}

void MessageClient::abort() { link_->abort(); }
bool MessageClient::is_connected() const { return link_->is_connected(); }

}  // namespace burst::ua
