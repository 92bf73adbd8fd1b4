#include "tools/ua/audio/source.hpp"

#include <unistd.h>

#include <algorithm>

#include "tools/ua/audio/error.hpp"
#include "tools/ua/audio/ogg_opus.hpp"
#include "tools/ua/audio/packetizer.hpp"
#include "tools/ua/audio/sound_file.hpp"

namespace burst::ua {
namespace {

// With the headers of IPv6, UDP and RTP, this still fits an Ethernet frame.
constexpr std::size_t passed_payload_size_max = 1'400;

class ListedSource final : public PacketSource {
 public:
  explicit ListedSource(std::vector<Payload> payloads) : payloads_{std::move(payloads)} {}

  std::optional<Payload> next() override {
    if (next_ == payloads_.size()) return std::nullopt;
    return std::move(payloads_[next_++]);
  }

 private:
  std::vector<Payload> payloads_;
  std::size_t next_ = 0;
};

// Encodes as it goes, so that a long file starts at once.
class EncodingSource final : public PacketSource {
 public:
  using ReadBlock = std::function<Samples()>;  // Empty at the end.

  EncodingSource(ReadBlock read, unsigned sample_rate, const Format& format)
      : read_{std::move(read)}, packetizer_{sample_rate, format} {
    feed();
  }

  bool is_drained() const { return is_drained_; }

  std::optional<Payload> next() override {
    for (;; feed()) {
      if (auto payload = packetizer_.next(); payload || is_drained_) return payload;
    }
  }

 private:
  void feed() {
    const Samples block = read_();
    is_drained_ = block.empty();
    is_drained_ ? packetizer_.finish() : packetizer_.push(block);
  }

  ReadBlock read_;
  Packetizer packetizer_;
  bool is_drained_ = false;
};

std::unique_ptr<PacketSource> from_opus(std::vector<Payload> packets, const Format& format) {
  const auto fits = [](const Payload& packet) {
    return packet.bytes.size() <= passed_payload_size_max;
  };
  if (format.codec() == Codec::opus && std::ranges::all_of(packets, fits)) {
    return std::make_unique<ListedSource>(std::move(packets));
  }
  const Format opus = parse_rtpmap("opus");
  auto read = [source = ListedSource{std::move(packets)}, decode = make_decoder(opus)]() mutable {
    const auto packet = source.next();
    return packet ? decode(packet->bytes) : Samples{};
  };
  return std::make_unique<EncodingSource>(std::move(read), opus.clock_rate, format);
}

}  // namespace

std::unique_ptr<PacketSource> open_audio_file(const std::filesystem::path& path,
                                              const Format& format) {
  const auto unreadable = [&](int error) {
    return AudioError{"cannot read {}: {}", path.string(), std::strerror(error)};
  };
  if (::access(path.c_str(), R_OK) != 0) throw unreadable(errno);
  if (is_directory(path)) throw unreadable(EISDIR);

  // A pipe can be read only once, so it is left to libsndfile.
  if (auto packets = is_regular_file(path) ? read_ogg_opus(path) : std::nullopt) {
    if (!packets->empty()) return from_opus(std::move(*packets), format);
  } else {
    const auto file = std::make_shared<SoundFile>(path);
    auto source = std::make_unique<EncodingSource>([file] { return file->read(); },
                                                   file->sample_rate(), format);
    if (!source->is_drained()) return source;
  }
  throw AudioError{"{} holds no audio", path.string()};
}

std::vector<Payload> read_audio_file(const std::filesystem::path& path, const Format& format) {
  const auto source = open_audio_file(path, format);
  std::vector<Payload> payloads;
  while (auto payload = source->next()) payloads.push_back(std::move(*payload));
  return payloads;
}

struct PcmSource::State {
  Packetizer packetizer;
  unsigned channels;
  std::vector<std::uint8_t> unread;  // Less than one sample of each channel, between pushes.
};

PcmSource::PcmSource(unsigned sample_rate, unsigned channels, const Format& format)
    : state_{new State{{sample_rate, format}, channels, {}}} {
  if (channels == 0) throw AudioError{"audio needs at least one channel"};
}

PcmSource::~PcmSource() = default;

void PcmSource::push(Bytes pcm) {
  auto& [packetizer, channels, unread] = *state_;
  unread.insert(unread.end(), pcm.begin(), pcm.end());
  Samples mono(unread.size() / sizeof(std::int16_t) / channels);
  auto at = unread.begin();
  for (std::int16_t& sample : mono) {
    std::int64_t sum = 0;
    for (unsigned n = 0; n < channels; ++n, at += sizeof sample) sum += load<std::int16_t>(&*at);
    sample = static_cast<std::int16_t>(sum / channels);
  }
  unread.erase(unread.begin(), at);
  packetizer.push(mono);
}

void PcmSource::finish() { state_->packetizer.finish(); }

std::optional<Payload> PcmSource::next() { return state_->packetizer.next(); }

}  // namespace burst::ua
