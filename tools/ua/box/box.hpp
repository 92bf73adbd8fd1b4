// The PoC Box: a UE box records (6.6), and an NW box also plays back (6.7).
#pragma once

#include "tools/ua/agent/options.hpp"
#include "tools/ua/box/store_writer.hpp"

namespace burst::ua {

struct PlaybackOptions {
  std::filesystem::path greeting;  // Empty for none.
  std::string greeting_codec;      // Empty: the session's first, or pcmu.
  std::vector<ItemId> items;
  bool all = false;
};

struct BoxOptions {
  std::filesystem::path store;
  std::uint64_t quota = no_quota;
  bool is_network_box = false;
  std::vector<std::string> codecs;  // What payload types mean, as parse_codec() takes it.
  PlaybackOptions playback;
};

// Returns after a signal or the end of its membership. Failures are std::runtime_error.
void run_box(const AgentOptions& agent, const BoxOptions& options);

}  // namespace burst::ua
