#pragma once

#include <set>

#include "control/events.hpp"
#include "control/sessions/records.hpp"

namespace burst::control {

class Registry;

// The course of each crisis (System Description 5.31). Events tell the SIP server whom to invite
// and to inform, and the entity what it is asked.
class Crises {
 public:
  struct Tally {
    std::size_t present = 0;
    std::uint64_t requested = 0;
    std::uint64_t unanswered = 0;
  };

  Crises(Registry& registry, Courier& courier, EventLog& events)
      : registry_{registry}, courier_{courier}, events_{events} {}

  // These throw Refusal.

  void request_normal(const SessionRecord& session, const std::string& member);
  void answer_normal(const SessionRecord& session, bool authorised);

  // Requires: the session is in crisis.
  void end(const SessionRecord& session, std::string_view cause);
  void forget(const SessionRecord& session);

  // An edit has asked for a crisis; an edit has been made during one, perhaps to its entity.
  void on_request(const SessionRecord& session, const CrisisRequest& request, bool is_new);
  void on_edit(const SessionRecord& session, const std::string& entity);

  // After a restart, which forgets any request for normal control.
  void resume(const SessionRecord& session, const std::string& entity, bool is_ending);

  void advance(Instant now);
  const Tally& tally() const noexcept { return tally_; }

 private:
  void invite(const SessionRecord& session);
  void set_due(const SessionRecord& session, Instant due);
  void await_entity(const SessionRecord& session);
  void close_normal_request(const SessionRecord& session, std::string_view verb,
                            std::string_view cause);
  void give_up(const SessionRecord& session);
  void tell(const SessionRecord& session, std::string_view verb, const std::string& member,
            std::string_view cause = {});

  Registry& registry_;
  Courier& courier_;
  EventLog& events_;
  Instant now_{};
  std::set<std::pair<Instant, const SessionRecord*>> agenda_;
  Tally tally_;
};

}  // namespace burst::control
