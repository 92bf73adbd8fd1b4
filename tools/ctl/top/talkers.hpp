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

 private:
  void forget(const std::string& session) {
    auto each = talkers_.lower_bound({session, ""});
    while (each != talkers_.end() && each->first.first == session) each = talkers_.erase(each);
  }

  std::map<Place, Talker> talkers_;
};

}  // namespace burst::ctl
