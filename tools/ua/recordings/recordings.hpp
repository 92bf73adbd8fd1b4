// `burstua recordings`: lists what a PoC Box has stored, or exports it.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace burst::ua {

struct RecordingsOptions {
  std::string store;
  bool json = false;
  std::optional<std::int64_t> id;  // The item to export,
  std::string output;     // and where to: "-" is standard output, and empty is ID.EXTENSION.
  std::string directory;  // Where to export every item.
  std::string format;     // Empty: by the extension of `output`, or else by the codec.
  std::string codec;      // Overrules what the box took the payloads for.
  bool force = false;
};

// Throws std::runtime_error.
void run_recordings(const RecordingsOptions& options);

}  // namespace burst::ua
