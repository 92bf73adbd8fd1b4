#include "tools/ua/audio/live_sink.hpp"

#include <fcntl.h>

#include "tools/ua/audio/burst_decoder.hpp"
#include "tools/ua/audio/output_file.hpp"
#include "tools/ua/audio/resampler.hpp"
#include "tools/ua/audio/wav.hpp"

namespace burst::ua {
namespace live {

// How many packets may overtake one before it counts as lost.
constexpr std::size_t reorder_window = 5;

class WavStream {
 public:
  WavStream(const std::filesystem::path& path, unsigned sample_rate)
      : file_{path, O_TRUNC}, sample_rate_{sample_rate} {
    constexpr unsigned rate_until_known = 8'000;
    if (file_.is_rewritable()) file_.append(wav_header(rate_until_known, 0));
  }

  unsigned settle_rate(unsigned offered) {
    if (sample_rate_ == 0) sample_rate_ = offered;
    return sample_rate_;
  }

  void append(const Samples& samples) {
    if (samples.empty()) return;
    if (size_ == 0 && !file_.is_rewritable()) {
      file_.append(wav_header(sample_rate_, unknown_wav_size));
    }
    file_.append(wav_data(samples));
    size_ += wav_data(samples).size();
    if (file_.is_rewritable()) file_.rewrite_start(wav_header(sample_rate_, size_));
  }

 private:
  OutputFile file_;
  unsigned sample_rate_;
  std::uint64_t size_ = 0;
};

// One talker in one format.
class Voice {
 public:
  Voice(std::uint32_t ssrc, const Format& format, WavStream& output)
      : ssrc_{ssrc},
        format_{format},
        output_{output},
        decoder_{format},
        resampler_{format.clock_rate, output.settle_rate(format.clock_rate)} {}

  bool is(std::uint32_t ssrc, const Format& format) const {
    return ssrc == ssrc_ && format == format_;
  }

  void hear(ReceivedPacket packet) {
    const std::int64_t place = order_.place_of(packet.header);
    if (played_ && place <= *played_) return;
    held_.try_emplace(place, std::move(packet));
    while (held_.size() > reorder_window || is_next_held()) play_oldest();
  }

  void finish() {
    while (!held_.empty()) play_oldest();
    output_.append(resampler_.drain());
  }

 private:
  bool is_next_held() const { return played_ && held_.contains(*played_ + 1); }

  void play_oldest() {
    const auto oldest = held_.extract(held_.begin());
    played_ = oldest.key();
    output_.append(resampler_.convert(decoder_.decode(oldest.mapped())));
  }

  std::uint32_t ssrc_;
  Format format_;
  WavStream& output_;
  BurstDecoder decoder_;
  Resampler resampler_;
  SequenceUnwrapper order_;
  std::map<std::int64_t, ReceivedPacket> held_;
  std::optional<std::int64_t> played_;
};

}  // namespace live

struct LiveSink::State {
  live::WavStream output;
  std::unique_ptr<live::Voice> voice;
};

LiveSink::LiveSink(const std::filesystem::path& path, unsigned sample_rate)
    : state_{new State{{path, sample_rate}, nullptr}} {}

LiveSink::~LiveSink() = default;

bool LiveSink::write(Bytes packet, const PayloadMap& formats) {
  auto received =
      ReceivedPacket::parse(packet, std::chrono::steady_clock::now().time_since_epoch());
  if (!received) return false;
  const Format& format = formats[received->payload_type()];
  if (format.codec() == Codec::unknown) return false;

  auto& [output, voice] = *state_;
  if (voice && !voice->is(received->header.ssrc, format)) end_burst();
  if (!voice) voice = std::make_unique<live::Voice>(received->header.ssrc, format, output);
  voice->hear(std::move(*received));
  return true;
}

void LiveSink::end_burst() {
  if (const auto voice = std::move(state_->voice)) voice->finish();
}

}  // namespace burst::ua
