#pragma once

#include "control/sessions/spec.hpp"

namespace burst::control {

// All of a session that outlasts the process. It was checked when it was made.
struct SessionImage {
  struct Crisis {
    CrisisRequest request;
    std::string entity;
    bool is_ending = false;
  };

  SessionSpec spec;
  bool stopped = false;
  std::optional<Crisis> crisis;
  std::vector<SessionEdit::Member> members;
  std::uint32_t amendments = 0;
};

}  // namespace burst::control
