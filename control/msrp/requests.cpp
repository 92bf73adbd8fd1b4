// What the switch makes of one connection's requests (RFC 4975 §7.3).
#include <utility>

#include "burst/overloaded.hpp"
#include "control/msrp/switch.hpp"

namespace burst::msrp {
namespace {

constexpr Verdict no_such_session{481, "No such session"};
constexpr std::size_t unfinished_per_sender_max = 16;

}  // namespace

void Switch::receive(Id id, std::string_view bytes, Instant now) {
  now_ = now;
  Client& client = clients_.at(id);
  client.connection->want_input(false);
  if (client.is_in_body) client.connection->note_busy(now);
  client.parser.feed(bytes);
  pump(client);
}

void Switch::pump(Client& client) {
  Connection& connection = *client.connection;
  const Overloaded handle{[&](NeedsInput) { connection.want_input(true); },
                          [&](Head& head) {
                            client.head = std::move(head);
                            on_head(client);
                          },
                          [&](Piece& piece) { on_piece(client, std::move(piece)); },
                          [&](const Broken& broken) {
                            if (!broken.head.method.empty()) {
                              respond(connection, broken.head, {400, broken.head.fault});
                            }
                            tally_.refusals.add();
                            connection.end(Connection::State::draining);
                          }};
  while (connection.is_open() && !connection.wants_input() && !client.awaits_verdict) {
    if (must_wait(client)) return held_back_.push_back(client.id);
    Parser::Result result = client.parser.next();
    std::visit(handle, result);
  }
}

void Switch::on_head(Client& client) {
  const Head& head = client.head;
  client.sender = nullptr;
  client.transfer = nullptr;
  client.is_in_body = true;
  if (head.method.empty()) return on_answer(client);
  if (head.method == "REPORT") return on_report(client);
  if (head.method != "SEND") {
    const bool is_astray = last_uri_of(head.to_path) && !addressee_of(head);
    return refuse(client, is_astray ? no_such_session : Verdict{501, "Unknown method"});
  }
  if (const auto objection = bind(client)) return refuse(client, *objection);
  if (!client.sender) return;
  if (!head.fault.empty()) return refuse(client, {400, head.fault});

  // §5.4: an empty SEND only binds the connection, so it needs no floor.
  const bool continues = client.sender->unfinished.contains(head.message_id);
  client.is_empty_send = !continues && (!head.has_body || head.range.total == 0U);
  if (client.is_empty_send) return;
  client.next_byte = head.range.start;
  client.objection = objection_to_content(client);
  ask_floor(client, !client.objection);
}

void Switch::on_answer(const Client& client) {
  const auto receipt = Receipt::in(client.head.transaction);
  const auto found = receipt ? transfers_.find(receipt->serial) : transfers_.end();
  if (found == transfers_.end()) return;
  found->second->on_answer(*receipt, *client.connection, client.head.status, now_);
  conclude_if_over(*found->second);
}

// We ask for no success reports, and one would add nothing to a 200.
void Switch::on_report(const Client& client) {
  const Head& head = client.head;
  if (head.status == 0 || head.status == ok.status) return;
  const auto serial = Transfer::serial_in(head.message_id);
  const auto found = serial ? transfers_.find(*serial) : transfers_.end();
  const auto from = addressee_of(head);
  if (found == transfers_.end() || !from || from->connection != client.connection) return;
  found->second->on_report(head, *from, now_);
  conclude_if_over(*found->second);
}

// §6.1, §7.3. The authority is not compared, since a border controller may have rewritten it.
std::shared_ptr<Occupant> Switch::addressee_of(const Head& head) const {
  const auto to = parse_uri(head.to_path);
  const auto found = to ? occupants_.find(to->session) : occupants_.end();
  if (found == occupants_.end()) return nullptr;
  const bool is_same = to->is_secure == found->second->seat.own_path.starts_with("msrps:") &&
                       equal_ignoring_case(to->transport, "tcp");
  return is_same ? found->second : nullptr;
}

// §5.4, §7.3. A stopped session's requests find no sender and get no response (6.4.4.6.2).
std::optional<Verdict> Switch::bind(Client& client) {
  const Head& head = client.head;
  const auto from = last_uri_of(head.from_path);
  if (!last_uri_of(head.to_path) || !from) return Verdict{400, "Bad To-Path or From-Path"};
  const auto addressee = addressee_of(head);
  if (!addressee) return no_such_session;

  Occupant& occupant = *addressee;
  const Uri signalled = last_uri_of(occupant.seat.peer_path).value();
  if (from->session != signalled.session) return no_such_session;
  if (!occupant.is_present) return std::nullopt;
  if (signalled.is_secure && !client.connection->is_secure) return Verdict{403, "TLS is required"};
  if (occupant.is_connected() && occupant.connection != client.connection) {
    return Verdict{506, "Session is bound to another connection"};
  }
  occupant.connection = client.connection;
  client.is_bound = true;
  client.sender = addressee;
  return std::nullopt;
}

std::optional<Verdict> Switch::objection_to_content(const Client& client) const {
  const Head& head = client.head;
  const Occupant& sender = *client.sender;
  if (head.message_id.empty()) return Verdict{400, "No Message-ID"};
  if (head.range.total > limits_.message_bytes) return Verdict{413, "Message too large"};
  if (sender.unfinished.contains(head.message_id)) return std::nullopt;
  if (head.content_type.empty()) return Verdict{400, "No Content-Type"};
  if (!accepts(sender.seat.may_send, head.content_type)) return Verdict{415, "Type not accepted"};
  if (head.range.start != 1 && std::ranges::count(sender.ended, head.message_id) > 0) {
    return Verdict{413, "This message has ended"};
  }
  if (sender.unfinished.size() >= unfinished_per_sender_max) {
    return Verdict{413, "Too many unfinished messages"};
  }
  return std::nullopt;
}

void Switch::on_piece(Client& client, Piece piece) {
  client.is_in_body = piece.flag == Flag::none;
  if (!client.sender) return;
  if (client.is_empty_send) {
    if (!piece.body.empty()) return refuse(client, {400, "More bytes than Byte-Range says"});
    client.sender = nullptr;
    return respond(*client.connection, client.head, ok);
  }
  const bool goes_on =
      piece.flag != Flag::aborted && !client.transfer->is_completed_by(client.next_byte, piece);
  client.piece = std::move(piece);
  ask_floor(client, goes_on);
}

// `goes_on`: this message will still be unfinished afterwards.
void Switch::ask_floor(Client& client, bool goes_on) {
  const Occupant& sender = *client.sender;
  if (sender.seat.sending != Seat::Sending::with_floor) {
    return proceed(client, sender.seat.sending == Seat::Sending::free);
  }
  const bool has_others =
      sender.unfinished.size() > sender.unfinished.count(client.head.message_id);
  client.awaits_verdict = true;
  ask_(sender.seat.worker, {sender.seat.floor_leg, goes_on || has_others, client.id});
}

void Switch::on_verdict(const relay::MessageVerdict& verdict, Instant now) {
  now_ = now;
  const auto found = clients_.find(verdict.ticket);
  if (found == clients_.end()) return;
  Client& client = found->second;
  client.awaits_verdict = false;
  proceed(client, verdict.may_send);
  pump(client);
}

void Switch::proceed(Client& client, bool may_send) {
  std::optional<Piece> piece = std::exchange(client.piece, std::nullopt);
  if (!client.sender->is_present) {
    tell_floor_if_finished(*std::exchange(client.sender, nullptr));
  } else if (!may_send) {
    refuse(client, {403, "Not the holder of the floor"});
  } else if (client.objection) {
    refuse(client, *client.objection);
  } else if (piece) {
    pass_on(client, std::move(*piece));
    if (!client.is_in_body) client.sender = nullptr;
  } else {
    const auto found = client.sender->unfinished.find(client.head.message_id);
    client.transfer =
        found != client.sender->unfinished.end() ? found->second : begin_transfer(client);
    client.transfer->begin_chunk(client.head, now_);
  }
}

void Switch::pass_on(Client& client, Piece piece) {
  Transfer& transfer = *client.transfer;
  if (transfer.is_sent()) {
    tell_floor_if_finished(*client.sender);
    return refuse(client, {408, "The message took too long"});
  }
  const std::uint64_t start = client.next_byte;
  client.next_byte += piece.body.size();
  if (client.next_byte - 1 > limits_.message_bytes) {
    return refuse(client, {413, "Message too large"});
  }
  if (piece.flag == Flag::aborted) {
    abort(transfer);
    return respond(*client.connection, client.head, ok);
  }

  if (const auto objection =
          transfer.forward({start, client.head.range.total}, std::move(piece), now_)) {
    return refuse(client, *objection);
  }
  if (!client.is_in_body) respond(*client.connection, client.head, ok);
  if (!transfer.is_sent()) return;
  tally_.messages.add();
  client.sender->end_message(client.head.message_id);
  transfer.report_receipt();
  conclude_if_over(transfer);
}

// At once, so that the sender can break off a long chunk.
void Switch::refuse(Client& client, Verdict why) {
  tally_.refusals.add();
  respond(*client.connection, client.head, why);
  const auto sender = std::exchange(client.sender, nullptr);
  if (!sender) return;
  const auto found = sender->unfinished.find(client.head.message_id);
  if (found != sender->unfinished.end()) return abort(*found->second);
  sender->end_message(client.head.message_id);
}

}  // namespace burst::msrp
