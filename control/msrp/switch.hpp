#pragma once

#include <unordered_map>

#include "control/msrp/transfer.hpp"

namespace burst::msrp {

struct SwitchLimits {
  std::uint64_t message_bytes = 1 << 30;
  // How far a recipient may fall behind before the sender waits, and all of them together.
  std::size_t lag_bytes = 8 << 20;
  std::size_t held_bytes = 40 << 20;
};

// The MSRP switch without its sockets and its clock. It never decides who holds a floor: it asks
// the worker before every piece, and reads no further on that connection until it has the answer.
class Switch {
 public:
  using Id = std::uint64_t;
  using Ask = std::function<void(unsigned worker, const relay::MessageQuery&)>;

  Switch(SwitchLimits limits, Tally& tally, Ask ask)
      : limits_{limits}, tally_{tally}, ask_{std::move(ask)} {}
  Switch(const Switch&) = delete;
  ~Switch();

  void apply(SeatUpdate update);

  Id add(std::shared_ptr<Connection> connection);
  void receive(Id id, std::string_view bytes, Instant now);
  void remove(Id id);
  void on_verdict(const relay::MessageVerdict& verdict, Instant now);

  // Lets senders go on whose recipients have caught up.
  void resume(Instant now);
  // A few times a second.
  void tick(Instant now);
  // Closes every connection if no seat is left, so that clients look for theirs elsewhere.
  void close_if_deserted();

 private:
  // A connection, and the request that is coming in on it.
  struct Client {
    Id id;
    std::shared_ptr<Connection> connection;
    Parser parser;
    bool is_bound = false;
    Head head;
    bool is_in_body = false;
    std::shared_ptr<Occupant> sender;  // Null between requests, and in one to be skipped.
    std::optional<Verdict> objection;
    bool is_empty_send = false;
    std::uint64_t next_byte = 1;
    std::optional<Piece> piece;
    bool awaits_verdict = false;
    std::shared_ptr<Transfer> transfer;  // Of this request.
  };

  // requests.cpp
  void pump(Client& client);
  void on_head(Client& client);
  void on_answer(const Client& client);
  void on_report(const Client& client);
  std::shared_ptr<Occupant> addressee_of(const Head& head) const;
  std::optional<Verdict> bind(Client& client);
  std::optional<Verdict> objection_to_content(const Client& client) const;
  void on_piece(Client& client, Piece piece);
  void ask_floor(Client& client, bool goes_on);
  void proceed(Client& client, bool may_send);
  void pass_on(Client& client, Piece piece);
  void refuse(Client& client, Verdict why);

  // switch.cpp
  std::shared_ptr<Transfer> begin_transfer(const Client& client);
  void abort(Transfer& transfer);
  void tell_floor_if_finished(const Occupant& sender);
  void conclude_if_over(Transfer& transfer);
  void conclude(std::uint32_t serial);
  void unseat(Occupant& occupant);
  void stop_room_of(const Occupant& occupant);
  bool is_too_far_behind(const Transfer::Recipient& recipient) const;
  bool has_too_many_on_their_way(const Occupant& sender) const;
  bool must_wait(const Client& client) const;
  void cut_off_laggards(const Client& held_back);
  void cut_off(Connection& connection);

  const SwitchLimits limits_;
  Tally& tally_;
  const Ask ask_;
  Instant now_{};
  Id next_id_ = 1;
  std::uint32_t next_serial_ = 0;
  std::unordered_map<Id, Client> clients_;
  std::vector<Id> held_back_;
  std::map<std::string, std::shared_ptr<Occupant>, std::less<>> occupants_;
  std::unordered_map<std::string, std::vector<std::shared_ptr<Occupant>>> rooms_;
  std::map<std::uint32_t, std::shared_ptr<Transfer>> transfers_;
};

}  // namespace burst::msrp
