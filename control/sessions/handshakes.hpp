#pragma once

#include <set>

#include "control/events.hpp"
#include "control/sessions/leg_tables.hpp"

namespace burst::control {

// Connect and Disconnect, for members with a pre-established session: each is repeated until it is
// acknowledged. This is no floor's business, since a Disconnect outlasts member and session.
class Handshakes {
 public:
  static constexpr unsigned poc_repeats_max = 10;
  static constexpr unsigned mcptt_repeats_max = 2;  // TS 24.380, C55 and C56

  Handshakes(Courier& courier, EventLog& events, PortBook& ports, LegTables& tables)
      : courier_{courier}, events_{events}, ports_{ports}, tables_{tables} {}

  // The floor end whose leg carries the member's handshakes, if it has any.
  static const FloorEnd* carrier_of(const MemberSpec& member);
  // Whether its member leaves, and it stays until the Disconnect that it carries is acknowledged.
  static bool is_parting(const LegRecord& leg, const MemberPlan& member);

  // Each adds the first message to the parcel.
  void connect(const SessionRecord& session, const MemberRecord& member, Parcel& parcel);
  // Takes over the leg, which has left its floor, and gives its port back in the end.
  void disconnect(const SessionRecord& session, const MemberRecord& member, LegRecord leg,
                  Parcel& parcel);
  // Gives up a Connect, before its member changes or goes.
  void forget(const LegRecord& leg);
  void forget(const SessionRecord& session);
  // Disconnects too.
  void forget_all();

  void on_ack(const relay::AckReport& report);
  void advance(Instant now);

 private:
  struct Handshake {
    std::string session;
    std::string member;
    unsigned worker;
    std::uint32_t session_ssrc;
    Endpoint peer;
    Duration interval;
    std::shared_ptr<const PreEstablished> call;
    wire::FloorMessage message;  // Its text is the call's.
    bool is_mcptt;
    unsigned repeats_max;
    LegRecord parted;
    unsigned repeats = 0;
    Instant due{};

    bool connects() const { return std::holds_alternative<wire::Connect>(message); }
  };
  using Open = std::map<const relay::Leg*, Handshake>;

  Open::iterator open(const SessionRecord& session, const MemberRecord& member,
                      const LegRecord& leg);
  void send(Open::iterator entry, Parcel& parcel);
  void withdraw_connect(Open::iterator entry);
  void close(Open::iterator entry, std::string_view verb, std::string_view cause);
  void tell(const Handshake& handshake, std::string_view verb, std::string_view cause);
  void erase(Open::iterator entry);

  Courier& courier_;
  EventLog& events_;
  PortBook& ports_;
  LegTables& tables_;
  Instant now_{};
  Open open_;
  std::set<std::pair<Instant, const relay::Leg*>> agenda_;
  std::multimap<std::pair<IpAddress, std::uint16_t>, const relay::Leg*> parting_;
};

}  // namespace burst::control
