// Seats, connections and transfers as they come and go, and the pace of senders.
#include "control/msrp/switch.hpp"

#include <algorithm>
#include <utility>

namespace burst::msrp {
namespace {

using namespace std::chrono_literals;

constexpr Duration time_to_bind = 30s;
constexpr Duration stall_max = 30s;
// At 12 kbit/s TCP acknowledges something only every two seconds.
constexpr Duration stall_max_while_others_wait = 4s;
constexpr std::size_t unconcluded_per_sender_max = 256;

void unbind(Occupant& occupant) {
  if (const auto connection = std::exchange(occupant.connection, nullptr)) {
    connection->withdraw_all(occupant.seat);
  }
}

}  // namespace

// An unfinished transfer and its sender hold each other, as do a delivery and its connection.
Switch::~Switch() {
  for (auto& [id, occupant] : occupants_) occupant->unfinished.clear();
  for (auto& [id, client] : clients_) client.connection->discard_outbox();
}

void Switch::apply(SeatUpdate update) {
  auto found = occupants_.find(update.seat.id);
  if (update.kind == SeatUpdate::Kind::put) {
    if (found == occupants_.end()) {
      found = occupants_.emplace(update.seat.id, std::make_shared<Occupant>()).first;
      rooms_[update.seat.room].push_back(found->second);
    }
    // §8.4: a new path is a new session, which may come on another connection.
    if (found->second->seat.peer_path != update.seat.peer_path) unbind(*found->second);
    found->second->seat = std::move(update.seat);
  } else if (found != occupants_.end()) {
    if (update.kind == SeatUpdate::Kind::stop) return stop_room_of(*found->second);
    unseat(*found->second);
    occupants_.erase(found);
  }
}

// 6.4.4.6.2. All at once, or the rest would be sent the end of the first one's unfinished message.
void Switch::stop_room_of(const Occupant& occupant) {
  if (!occupant.is_present) return;
  const auto room = rooms_.extract(occupant.seat.room);
  for (const auto& each : room.mapped()) {
    each->is_present = false;
    unbind(*each);
  }
  for (const auto& each : room.mapped()) {
    while (!each->unfinished.empty()) abort(*each->unfinished.begin()->second);
  }
}

void Switch::unseat(Occupant& occupant) {
  if (!std::exchange(occupant.is_present, false)) return;
  while (!occupant.unfinished.empty()) abort(*occupant.unfinished.begin()->second);
  unbind(occupant);
  const auto room = rooms_.find(occupant.seat.room);
  std::erase_if(room->second, [&](const auto& each) { return each.get() == &occupant; });
  if (room->second.empty()) rooms_.erase(room);
}

Switch::Id Switch::add(std::shared_ptr<Connection> connection) {
  const Id id = next_id_++;
  clients_.emplace(id, Client{id, std::move(connection)});
  tally_.connections.set(clients_.size());
  return id;
}

// Its unfinished messages end with the next tick.
void Switch::remove(Id id) {
  const auto entry = clients_.extract(id);
  const Client& client = entry.mapped();
  client.connection->end(Connection::State::closed);
  client.connection->discard_outbox();
  if (client.awaits_verdict) tell_floor_if_finished(*client.sender);
  tally_.connections.set(clients_.size());
}

std::shared_ptr<Transfer> Switch::begin_transfer(const Client& client) {
  Occupant& sender = *client.sender;
  // Recipients who never answer must not make us remember without end.
  std::erase_if(sender.unconcluded,
                [&](std::uint32_t serial) { return !transfers_.contains(serial); });
  if (sender.unconcluded.size() >= unconcluded_per_sender_max) {
    const auto oldest_that = [&](auto has_property) {
      return std::ranges::find_if(sender.unconcluded, [&](std::uint32_t serial) {
        return std::invoke(has_property, transfers_.at(serial));
      });
    };
    auto oldest = oldest_that(&Transfer::is_settled);
    if (oldest == sender.unconcluded.end()) oldest = oldest_that(&Transfer::is_sent);
    conclude(*oldest);
    sender.unconcluded.erase(oldest);
  }
  const std::uint32_t serial = next_serial_++;
  auto transfer = std::make_shared<Transfer>(serial, client.head, client.sender,
                                             rooms_.at(sender.seat.room), tally_, now_);
  sender.unconcluded.push_back(serial);
  sender.unfinished.emplace(client.head.message_id, transfer);
  transfers_.emplace(serial, transfer);
  return transfer;
}

// It may be waiting for the end of a message that will not come.
void Switch::tell_floor_if_finished(const Occupant& sender) {
  if (sender.unfinished.empty() && sender.seat.sending == Seat::Sending::with_floor) {
    ask_(sender.seat.worker, {sender.seat.floor_leg, false, 0});
  }
}

void Switch::abort(Transfer& transfer) {
  Occupant& sender = transfer.sender();
  transfer.abort();
  sender.end_message(transfer.message_id());
  tell_floor_if_finished(sender);
  conclude(transfer.serial());
}

void Switch::conclude_if_over(Transfer& transfer) {
  transfer.report_if_due(now_);
  if (transfer.is_over(now_)) conclude(transfer.serial());
}

void Switch::conclude(std::uint32_t serial) { transfers_.extract(serial).mapped()->conclude(); }

bool Switch::is_too_far_behind(const Transfer::Recipient& recipient) const {
  if (recipient.outcome || !recipient.occupant->is_connected()) return false;
  const std::size_t lag = recipient.occupant->connection->queued();
  // A short message should not wait because somebody else's file does.
  if (!recipient.connection) return lag > 2 * limits_.lag_bytes;
  // A few slow recipients must not use up the memory, which would hold back every sender.
  const bool has_plenty = Transfer::bytes_held() <= limits_.held_bytes / 2;
  return lag > (has_plenty ? limits_.lag_bytes : Parser::piece_size_max);
}

// One more would make us give up on the oldest, whose recipient is only slow.
bool Switch::has_too_many_on_their_way(const Occupant& sender) const {
  if (sender.unconcluded.size() < unconcluded_per_sender_max) return false;
  const Transfer* oldest = nullptr;
  for (const std::uint32_t serial : sender.unconcluded) {
    const auto found = transfers_.find(serial);
    if (found == transfers_.end() || found->second->is_settled()) return false;
    if (!oldest && found->second->is_sent()) oldest = found->second.get();
  }
  return oldest && oldest->is_moving(now_, stall_max_while_others_wait);
}

bool Switch::must_wait(const Client& client) const {
  if (client.connection->unsent() > 2 * limits_.lag_bytes) return true;  // It is not reading.
  if (!client.sender || !client.transfer) return false;
  return Transfer::bytes_held() > limits_.held_bytes || has_too_many_on_their_way(*client.sender) ||
         std::ranges::any_of(client.transfer->recipients(),
                             [&](const auto& each) { return is_too_far_behind(each); });
}

void Switch::resume(Instant now) {
  now_ = now;
  for (const Id id : std::exchange(held_back_, {})) {
    if (const auto found = clients_.find(id); found != clients_.end()) pump(found->second);
  }
}

void Switch::cut_off(Connection& connection) {
  tally_.cut_off.add();
  connection.end(Connection::State::closed);
}

// A slow recipient sets the pace. One that has stopped may do so only if nobody else is waiting.
void Switch::cut_off_laggards(const Client& held_back) {
  const auto& recipients = held_back.transfer->recipients();
  const auto waits = [](const auto& each) {
    return !each.outcome && each.occupant->is_connected() &&
           each.occupant->connection->queued() == 0;
  };
  if (std::none_of(recipients.begin(), recipients.end(), waits)) return;
  for (const auto& each : recipients) {
    if (is_too_far_behind(each) &&
        each.occupant->connection->stalled_for(now_) > stall_max_while_others_wait) {
      cut_off(*each.occupant->connection);
    }
  }
}

void Switch::close_if_deserted() {
  if (!occupants_.empty()) return;
  for (auto& [id, client] : clients_) client.connection->end(Connection::State::closed);
}

void Switch::tick(Instant now) {
  now_ = now;
  const bool memory_is_short = Transfer::bytes_held() > limits_.held_bytes;
  for (auto& [id, client] : clients_) {
    Connection& connection = *client.connection;
    if (connection.state() == Connection::State::closed) continue;
    connection.tick(now);
    if (connection.stalled_for(now) > (memory_is_short ? stall_max_while_others_wait : stall_max)) {
      cut_off(connection);
    }
    if (!client.is_bound && now - connection.opened_at > time_to_bind) {
      connection.end(Connection::State::closed);
    }
  }
  for (const Id id : held_back_) {
    const auto found = clients_.find(id);
    if (found == clients_.end()) continue;
    found->second.connection->note_busy(now);
    if (found->second.transfer) cut_off_laggards(found->second);
  }
  for (auto next = transfers_.begin(); next != transfers_.end();) {
    const std::shared_ptr<Transfer> transfer = (next++)->second;
    transfer->tick(now);
    if (transfer->is_abandoned(now)) {
      transfer->report_gap();
      abort(*transfer);
    } else {
      conclude_if_over(*transfer);
    }
  }
  resume(now);
}

}  // namespace burst::msrp
