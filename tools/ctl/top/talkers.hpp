#pragma once

#include <map>

#include "tools/common/event_stream.hpp"

namespace burst::ctl {

// Who holds which floor, from events alone: asking each session would cost the relay too much.
class Talkers {
 public:
  using Place = std::pair<std::string, std::string>;  // A session and a floor.
  struct Talker {
    std::string member;
    std::string since;
  };

  void take(const tools::RelayEvent& event) {
    const std::string& type = event.type;
    if (type == "gap") {
      missed_some_ = !known_since_.empty();  // A history always begins with one.
      known_since_ = missed_some_ ? event.time : "";
    } else if (known_since_.empty()) {
      known_since_ = event.time;
    }

    if (type == "floor_granted") {
      talkers_[{event.session, event.floor}] = {event.member, event.time};
    } else if (type == "floor_burst_ended" || type == "floor_idle" || type == "floor_releasing") {
      talkers_.erase({event.session, event.floor});
    } else if (type == "session_stopped" || type == "session_deleted") {
      forget(event.session);
    } else if (type == "gap" || type == "node_restarted" || type == "node_replaced" ||
               type == "node_handed_over") {
      talkers_.clear();
    }
  }

  const std::map<Place, Talker>& all() const { return talkers_; }

  void note_that_history_was_cut() { missed_some_ = true; }
  // Whoever was granted before this time is missing. Empty if nobody can be.
  std::string known_since() const { return missed_some_ ? known_since_ : ""; }

 private:
  void forget(const std::string& session) {
    auto each = talkers_.lower_bound({session, ""});
    while (each != talkers_.end() && each->first.first == session) each = talkers_.erase(each);
  }

  std::map<Place, Talker> talkers_;
  std::string known_since_;
  bool missed_some_ = false;
};

}  // namespace burst::ctl
