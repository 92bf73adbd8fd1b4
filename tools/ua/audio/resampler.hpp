#pragma once

#include <memory>

#include "tools/ua/audio/codec.hpp"

struct SRC_STATE_tag;

namespace burst::ua {

// Converts the rate of one mono stream. Between equal rates it changes nothing.
class Resampler {
 public:
  Resampler(unsigned from_rate, unsigned to_rate);

  Samples convert(const Samples& samples) { return process(samples, false); }
  // At the end: what the filter still holds.
  Samples drain() { return process({}, true); }

 private:
  Samples process(const Samples& samples, bool is_last);

  double ratio_;
  std::unique_ptr<SRC_STATE_tag, SRC_STATE_tag* (*)(SRC_STATE_tag*)> filter_;
};

// From a full scale of 1. What is louder is clipped.
std::int16_t to_sample(float level);

}  // namespace burst::ua
