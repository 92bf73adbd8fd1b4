// Tells when a member has sent nothing for its session's `member_timeout_s`, and when it is back.
// Workers keep no timer for this. They are asked when the next member of a session could be due.
#pragma once

#include <set>

#include "control/events.hpp"
#include "control/sessions/records.hpp"

namespace burst::control {

class Registry;

class Liveness {
 public:
  Liveness(const Registry& registry, Courier& courier, EventLog& events)
      : registry_{registry}, courier_{courier}, events_{events} {}

  // The session has a timeout, which may be new.
  void watch(std::string_view session);
  void forget(std::string_view session);
  void forget_member(std::string_view session, const std::string& member);
  void advance(Instant now);

 private:
  struct Watch {
    Instant due = never;
    std::set<std::string> silent;
  };
  using Watches = std::map<std::string, Watch, std::less<>>;
  struct Reading {
    std::string member;
    std::vector<relay::command::LegStatus> legs;
  };

  void schedule(Watches::iterator watch, Instant due);
  void ask_worker(const SessionRecord& session);
  void judge(const SessionRecord& session, const std::vector<Reading>& readings);

  const Registry& registry_;
  Courier& courier_;
  EventLog& events_;
  Instant now_{};
  Watches watches_;
  std::set<std::pair<Instant, std::string_view>> agenda_;
};

}  // namespace burst::control
