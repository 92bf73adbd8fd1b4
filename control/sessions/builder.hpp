#pragma once

#include "control/sessions/handshakes.hpp"
#include "control/sessions/plan.hpp"
#include "control/sessions/seating.hpp"

namespace burst::control {

// Carries a plan out on the records, and writes the commands that make the worker follow. The
// worker may stop between any two of them, so their order keeps the session whole throughout.
class Builder {
 public:
  Builder(SessionRecord& session, LegTables& tables, Arenas& arenas, Resolver& resolver,
          Handshakes& handshakes, const Seating& seating)
      : session_{session},
        tables_{tables},
        arenas_{arenas},
        resolver_{resolver},
        handshakes_{handshakes},
        seating_{seating} {}

  Parcel build(Plan plan) &&;

 private:
  void open_floors_and_streams(const SessionSpec& before);
  void close_floors_and_streams();
  void arrange_floors();
  void make_room(const Plan& plan);
  template <class Owner>
  void grow(AudienceRecord& audience, Owner& owner, Arena& arena);
  void put_member(MemberPlan& plan);
  void remove_member(const MemberPlan& plan);
  relay::McpttMember* mcptt_state_of(LegRecord& leg);
  void put_floor_leg(MemberRecord& member, const FloorEnd& end, const FloorEnd* before);
  void put_lineless_legs(MemberRecord& member, MemberRecord& before);
  void put_media_leg(MemberRecord& member, const StreamEnd& end);
  void count_codec_terms(const MemberSpec& member, int change);
  void renew_handshake(const MemberRecord& member, const MemberRecord& before);
  void remove_legs(MemberRecord& member, const FloorEnd* parting);
  template <class Leg>
  LegRecord connect(const relay::Route& route, LegRecord* before);

  void add(const relay::Command& command) { parcel_.commands.push_back(command); }

  SessionRecord& session_;
  LegTables& tables_;
  Arenas& arenas_;
  Resolver& resolver_;
  Handshakes& handshakes_;
  const Seating& seating_;
  Parcel parcel_;
  bool restores_ = false;
  bool is_update_ = false;  // Of the member that is being put.
  std::vector<relay::command::Greet> greetings_;
};

}  // namespace burst::control
