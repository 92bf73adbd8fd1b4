// `burstua crisis`: the Crisis Event Handling Entity.
#pragma once

#include <map>

#include "tools/ua/agent/options.hpp"

namespace burst::ua {

// Whose request for normal control is authorised.
enum class NormalPolicy : std::uint8_t { accept, refuse, requester };

inline const std::map<std::string, NormalPolicy> normal_policies{
    {"accept", NormalPolicy::accept},
    {"refuse", NormalPolicy::refuse},
    {"requester", NormalPolicy::requester}};

struct CrisisOptions {
  std::string announcement;  // An audio file, or empty.
  std::string codec;         // Empty: the session's first, or pcmu.
  std::string message;       // Text, or empty.
  bool pre_empt = false;
  NormalPolicy policy = NormalPolicy::accept;
  double min_duration_s = 0;  // Until then every request is refused.
  bool once = false;
};

// Throws std::runtime_error.
void run_crisis(AgentOptions agent, const CrisisOptions& options);

}  // namespace burst::ua
