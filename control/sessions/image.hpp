#pragma once

#include "control/sessions/spec.hpp"

namespace burst::control {

struct CrisisImage {
  CrisisRequest request;
  std::string entity;
  bool is_ending = false;
};

// All of a session that outlasts the process. It was checked when it was made.
struct SessionImage {
  SessionSpec spec;
  bool stopped = false;
  std::optional<CrisisImage> crisis;
  std::vector<SessionEdit::Member> members;
  std::uint32_t amendments = 0;
};

}  // namespace burst::control
