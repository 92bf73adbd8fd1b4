// `burstua talk` and `burstua listen`: the PoC Client. Failures are std::runtime_error.
#pragma once

#include <vector>

#include "tools/ua/agent/options.hpp"

namespace burst::ua {

// Empty text means that an option was not given.
struct ListenOptions {
  std::string output;
  unsigned output_rate = 0;
  std::string inbox;
  std::string codec;
};

struct TalkOptions : ListenOptions {
  std::string file;
  std::string input;  // Live raw PCM.
  unsigned input_rate = 8'000;
  unsigned input_channels = 1;
  std::vector<std::string> messages;
  std::vector<std::string> files_to_send;
  bool key = false;
  bool sends_whole_input = false;  // No key can say when to talk, so `input` is sent like a file.

  bool has_audio() const { return !file.empty() || !input.empty(); }
  bool is_interactive() const {
    if (key || (!input.empty() && !sends_whole_input)) return true;
    return !has_audio() && messages.empty() && files_to_send.empty();
  }
};

void run_listen(const AgentOptions& agent, const ListenOptions& options);
void run_talk(const AgentOptions& agent, TalkOptions options);

}  // namespace burst::ua
