#pragma once

#include <deque>

#include "tools/ua/audio/resampler.hpp"
#include "tools/ua/audio/source.hpp"

namespace burst::ua {

// Makes payloads of 20 ms from mono samples of any rate.
class Packetizer {
 public:
  Packetizer(unsigned sample_rate, const Format& format)
      : encode_{make_encoder(format)},
        resampler_{sample_rate, format.clock_rate},
        duration_{format.clock_rate / packets_per_second} {}

  void push(const Samples& samples) { hold(resampler_.convert(samples)); }

  void finish() {
    hold(resampler_.drain());
    held_.resize((held_.size() + duration_ - 1) / duration_ * duration_);
  }

  std::optional<Payload> next() {
    if (held_.size() < duration_) return std::nullopt;
    const Samples samples{held_.begin(), held_.begin() + duration_};
    held_.erase(held_.begin(), held_.begin() + duration_);
    return Payload{encode_(samples), duration_};
  }

 private:
  void hold(const Samples& samples) { held_.insert(held_.end(), samples.begin(), samples.end()); }

  Encoder encode_;
  Resampler resampler_;
  std::uint32_t duration_;
  std::deque<std::int16_t> held_;
};

}  // namespace burst::ua
