#pragma once

#include <random>
#include <unordered_set>

#include "control/sessions/crises.hpp"
#include "control/sessions/handshakes.hpp"
#include "control/sessions/image.hpp"
#include "control/sessions/liveness.hpp"
#include "control/sessions/plan.hpp"
#include "control/sessions/seating.hpp"

namespace burst::control {

struct FloorStatus {
  std::string name;
  floor::State state;
  std::optional<std::string> talker;
  std::vector<std::string> queue;
};

// An edit that can no longer fail, because all that it needs has been set aside.
struct PreparedEdit {
  struct Draft {
    std::string name;
    SessionRecord session;
  };

  std::unique_ptr<Draft> draft;  // Of a session that is new.
  SessionRecord* session;
  Plan plan;
  PortBook::Reservation ports;
};

// The node's sessions. A call either throws Refusal and changes nothing, or changes the records at
// once and the worker soon after.
class Registry {
 public:
  using Sessions = std::map<std::string, SessionRecord, std::less<>>;
  using Done = std::function<void()>;

  // Requires: the workers have stopped before this object goes.
  Registry(const Network& network, NodeLimits limits, Courier& courier, Resolver& resolver,
           EventLog& events);
  Registry(const Registry&) = delete;
  ~Registry() { courier_.abandon(); }

  const Sessions& sessions() const noexcept { return sessions_; }
  std::size_t members() const noexcept { return members_; }
  // Of the objects that the workers read.
  std::size_t workers_bytes() const noexcept;
  const SessionRecord* find(std::string_view name) const;

  // Creates the session if there is none. Without an SSRC a new one gets a random one, and a
  // present one keeps its own.
  // Until it is carried out or abandoned, the session must get no other edit and must not go.
  PreparedEdit prepare(const std::string& name, SessionEdit edit);
  const SessionRecord& carry_out(PreparedEdit edit);
  void abandon(PreparedEdit edit);
  // Both at once, for the relay's own changes.
  const SessionRecord& edit(const std::string& name, SessionEdit edit);
  // Whatever the limits say, and without events. Its floors are idle, and say so.
  void restore(const std::string& name, SessionImage image);
  // Release stages 1 and 2.
  void stop(const SessionRecord& session);
  void remove(const SessionRecord& session, Done done);
  // Without events, for a silent node. Call forget_handshakes() before it speaks again.
  void forget(const SessionRecord& forgotten);
  void forget_handshakes() { handshakes_.forget_all(); }

  // These answer once the worker has applied everything before them. The session's record lasts
  // until then, whatever happens to it meanwhile.
  void when_applied(const SessionRecord& session, Done done);
  void read_status(const SessionRecord& session,
                   std::function<void(const std::vector<FloorStatus>&)> done);
  // One for each of the member's legs, with the definition that they belong to.
  void read_legs(
      const MemberRecord& member,
      std::function<void(const MemberSpec&, const std::vector<relay::command::LegStatus>&)> done);
  void grant(const FloorRecord& floor, const MemberRecord& member, std::function<void(bool)> done);
  void revoke(const FloorRecord& floor, std::function<void(bool)> done);

  Quarantine& quarantine() noexcept { return quarantine_; }
  // For an invitation to a member behind NAT at this address. Zero if there is none.
  std::uint16_t suggest_port(const IpAddress& address, Nat nat);

  bool draining() const noexcept { return draining_; }
  void set_draining(bool draining);

  Crises& crises() noexcept { return crises_; }
  const Crises& crises() const noexcept { return crises_; }

  void advance(Instant now) {
    handshakes_.advance(now);
    raise_waiting_crises();
    crises_.advance(now);
    quarantine_.advance(now);
    liveness_.advance(now);
  }
  // Required if the network has an MSRP address.
  void tell_of_seats(std::function<void(msrp::SeatUpdate)> post) {
    seating_.post = std::move(post);
  }

  // The session has changed, and not by carry_out() or stop().
  std::function<void(const SessionRecord&)> on_own_change = [](const SessionRecord&) {};
  // Such a change has vacated this port.
  std::function<void(const VacatedPort&)> on_vacated = [](const VacatedPort&) {};

 private:
  friend class Crises;

  std::unique_ptr<Crisis> take_crisis(const SessionRecord& session);
  std::unique_ptr<PreparedEdit::Draft> draft(const std::string& name, std::uint32_t ssrc) const;
  std::unique_ptr<PreparedEdit::Draft> admit(const std::string& name, SessionSpec& spec);
  SessionRecord& enter(std::unique_ptr<PreparedEdit::Draft> draft);
  void end_preparation(const PreparedEdit& edit);
  void apply(SessionRecord& session, Plan plan);
  Parcel build(SessionRecord& session, Plan plan);
  std::uint32_t unused_ssrc();
  void note_stopped(SessionRecord& session);
  void send(const SessionRecord& session, Parcel parcel);

  // registry_reports.cpp
  void on_floor_report(const relay::FloorReport& report);
  void on_moved(const relay::Moved& report);
  void on_emergency(const relay::Emergency& report);
  void raise_crisis(SessionRecord& session, const std::string& member);
  void raise_waiting_crises();
  void on_sequence_mark(const relay::SequenceMark& report);

  const Network& network_;
  const NodeLimits limits_;
  Courier& courier_;
  Resolver& resolver_;
  EventLog& events_;
  std::mt19937 random_{std::random_device{}()};
  bool draining_ = false;
  std::size_t members_ = 0;
  std::size_t members_prepared_ = 0;
  std::unordered_set<std::uint32_t> ssrcs_;  // Those of drafts too.
  std::vector<Arenas> arenas_;               // By worker.
  PortBook ports_{network_.ports, network_.first_port_turn};
  Quarantine quarantine_{network_.port_quarantine};
  LegTables tables_{network_.ports, arenas_, courier_};
  Handshakes handshakes_{courier_, events_, ports_, tables_};
  Liveness liveness_{*this, courier_, events_};
  Seating seating_{network_};
  Crises crises_{*this, courier_, events_};
  std::map<std::string, std::string> waiting_emergencies_;  // The caller, by session.
  Sessions sessions_;
};

}  // namespace burst::control
