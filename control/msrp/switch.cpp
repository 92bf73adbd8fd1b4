// Seats, connections and transfers as they come and go, and the pace of senders.
#include "control/msrp/switch.hpp"

#include <algorithm>
#include <utility>

namespace burst::msrp {
namespace {

using namespace std::chrono_literals;

constexpr Duration time_to_bind = 30s;
constexpr Duration stall_max = 30s;
constexpr Duration stall_max_while_others_wait = 500ms;
constexpr std::size_t unconcluded_per_sender_max = 256;

}  // namespace

// An unfinished transfer and its sender hold each other.
Switch::~Switch() {
  for (auto& [id, occupant] : occupants_) occupant->unfinished.clear();
}

void Switch::apply(SeatUpdate update) {
  auto found = occupants_.find(update.seat.id);
  if (update.kind == SeatUpdate::Kind::put) {
    if (found == occupants_.end()) {
      found = occupants_.emplace(update.seat.id, std::make_shared<Occupant>()).first;
      rooms_[update.seat.room].push_back(found->second);
    }
    // §8.4: a new path is a new session, which may come on another connection.
    if (found->second->seat.peer_path != update.seat.peer_path) found->second->connection = nullptr;
    found->second->seat = std::move(update.seat);
  } else if (found != occupants_.end()) {
    unseat(*found->second);
    if (update.kind == SeatUpdate::Kind::remove) occupants_.erase(found);
  }
}

void Switch::unseat(Occupant& occupant) {
  if (!std::exchange(occupant.is_present, false)) return;
  while (!occupant.unfinished.empty()) abort(*occupant.unfinished.begin()->second);
  occupant.connection = nullptr;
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
    conclude(*std::find_if(sender.unconcluded.begin(), sender.unconcluded.end(),
                           [&](std::uint32_t serial) { return transfers_.at(serial)->is_sent(); }));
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
  sender.unfinished.erase(transfer.message_id());
  tell_floor_if_finished(sender);
  conclude(transfer.serial());
}

void Switch::conclude_if_settled(Transfer& transfer) {
  if (transfer.is_settled()) conclude(transfer.serial());
}

void Switch::conclude(std::uint32_t serial) { transfers_.extract(serial).mapped()->conclude(); }

bool Switch::must_wait(const Client& client) const {
  if (client.connection->queued() > 2 * limits_.lag_bytes) return true;  // It is not reading.
  if (!client.transfer) return false;
  if (client.sender && Transfer::bytes_held() > limits_.held_bytes) return true;
  const auto& recipients = client.transfer->recipients();
  return client.sender && std::any_of(recipients.begin(), recipients.end(), [&](const auto& each) {
           return each.connection && each.connection->is_open() &&
                  each.connection->queued() > limits_.lag_bytes;
         });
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
  const auto is_served = [](const auto& each) {
    return !each.outcome && each.connection && each.connection->is_open();
  };
  const auto waits = [&](const auto& each) {
    return is_served(each) && each.connection->queued() == 0;
  };
  if (std::none_of(recipients.begin(), recipients.end(), waits)) return;
  for (const auto& each : recipients) {
    if (each.connection && each.connection->is_open() &&
        each.connection->queued() > limits_.lag_bytes &&
        each.connection->stalled_for(now_) > stall_max_while_others_wait) {
      cut_off(*each.connection);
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
    if (connection.stalled_for(now) > (memory_is_short ? stall_max_while_others_wait : stall_max)) {
      cut_off(connection);
    }
    if (!client.is_bound && now - connection.opened_at > time_to_bind) {
      connection.end(Connection::State::closed);
    }
  }
  for (const Id id : held_back_) {
    const auto found = clients_.find(id);
    if (found != clients_.end() && found->second.transfer) cut_off_laggards(found->second);
  }
  for (auto next = transfers_.begin(); next != transfers_.end();) {
    const std::shared_ptr<Transfer> transfer = (next++)->second;
    transfer->tick(now);
    if (transfer->is_sent()) {
      if (transfer->is_settled() || transfer->is_abandoned(now)) conclude(transfer->serial());
    } else if (transfer->is_abandoned(now) || !transfer->sender().is_connected()) {
      abort(*transfer);
    }
  }
  resume(now);
}

}  // namespace burst::msrp
