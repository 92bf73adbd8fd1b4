#pragma once

#include <filesystem>
#include <memory>

#include "tools/ua/audio/codec.hpp"

struct sf_private_tag;

namespace burst::ua {

// Reads WAV, and whatever else libsndfile knows, mixed down to mono.
class SoundFile {
 public:
  explicit SoundFile(const std::filesystem::path& path);

  unsigned sample_rate() const { return sample_rate_; }
  // The next block, which is empty at the end.
  Samples read();

 private:
  std::filesystem::path path_;
  std::unique_ptr<sf_private_tag, int (*)(sf_private_tag*)> file_;
  unsigned sample_rate_ = 0;
  unsigned channels_ = 0;
};

}  // namespace burst::ua
