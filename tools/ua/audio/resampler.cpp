#include "tools/ua/audio/resampler.hpp"

#include <samplerate.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "tools/ua/audio/error.hpp"

namespace burst::ua {

Resampler::Resampler(unsigned from_rate, unsigned to_rate)
    : ratio_{static_cast<double>(to_rate) / from_rate}, filter_{nullptr, src_delete} {
  if (from_rate == 0 || !src_is_valid_ratio(ratio_)) {
    throw AudioError{"cannot convert a sample rate of {} Hz to {} Hz", from_rate, to_rate};
  }
  if (from_rate == to_rate) return;
  int error = 0;
  filter_.reset(src_new(SRC_SINC_MEDIUM_QUALITY, 1, &error));
  if (!filter_) throw AudioError{"cannot resample: {}", src_strerror(error)};
}

Samples Resampler::process(const Samples& samples, bool is_last) {
  if (!filter_) return samples;
  std::vector<float> input(samples.size() + 1);  // The library ignores a call with a null pointer.
  src_short_to_float_array(samples.data(), input.data(), static_cast<int>(samples.size()));

  std::array<float, 1'024> block{};
  SRC_DATA step{.data_in = input.data(),
                .data_out = block.data(),
                .input_frames = std::ssize(samples),
                .output_frames = std::ssize(block),
                .end_of_input = is_last,
                .src_ratio = ratio_};
  Samples converted;
  do {
    if (const int error = src_process(filter_.get(), &step)) {
      throw AudioError{"cannot resample: {}", src_strerror(error)};
    }
    std::transform(block.begin(), block.begin() + step.output_frames_gen,
                   std::back_inserter(converted), to_sample);
    step.data_in += step.input_frames_used;
    step.input_frames -= step.input_frames_used;
  } while (step.input_frames > 0 || step.output_frames_gen > 0);
  return converted;
}

std::int16_t to_sample(float level) {
  if (std::isnan(level)) return 0;
  return static_cast<std::int16_t>(std::lrint(std::clamp(level * 32'768, -32'768.f, 32'767.f)));
}

}  // namespace burst::ua
