#include "tools/ua/audio/codec.hpp"

#include <opencore-amrnb/interf_dec.h>
#include <opencore-amrnb/interf_enc.h>
#include <opencore-amrwb/dec_if.h>
#include <opus.h>
#include <vo-amrwbenc/enc_if.h>

#include <array>
#include <memory>

#include "tools/ua/audio/amr.hpp"
#include "tools/ua/audio/error.hpp"
#include "tools/ua/audio/g711.hpp"

namespace burst::ua {
namespace {

constexpr int opus_rate = 48'000;
constexpr int opus_bitrate = 32'000;
constexpr std::size_t opus_frame_size_max = 1'275;
constexpr std::size_t amr_frame_size_max = 64;
constexpr int amr_wb_12_65 = 2;

template <class State>
std::shared_ptr<State> owned(State* state, void (*destroy)(State*)) {
  if (!state) throw std::bad_alloc{};
  return {state, destroy};
}

template <class To, class From>
auto sample_by_sample(To (*convert)(From)) {
  return [convert](std::span<const From> from) {
    std::vector<To> to(from.size());
    std::ranges::transform(from, to.begin(), convert);
    return to;
  };
}

Encoder opus_encoder() {
  const auto state = owned(opus_encoder_create(opus_rate, 1, OPUS_APPLICATION_VOIP, nullptr),
                           opus_encoder_destroy);
  opus_encoder_ctl(state.get(), OPUS_SET_BITRATE(opus_bitrate));
  return [state](const Samples& samples) {
    std::vector<std::uint8_t> packet(opus_frame_size_max);
    const int size = opus_encode(state.get(), samples.data(), static_cast<int>(samples.size()),
                                 packet.data(), opus_frame_size_max);
    if (size < 0) throw AudioError{"cannot encode Opus: {}", opus_strerror(size)};
    packet.resize(size);
    return packet;
  };
}

Decoder opus_decoder() {
  const auto state = owned(opus_decoder_create(opus_rate, 1, nullptr), opus_decoder_destroy);
  return [state](Bytes packet) {
    Samples samples(opus_duration(packet));
    if (samples.empty()) return samples;
    const int count = opus_decode(state.get(), packet.data(), static_cast<int>(packet.size()),
                                  samples.data(), static_cast<int>(samples.size()), 0);
    samples.resize(std::max(count, 0));
    return samples;
  };
}

Encoder amr_encoder(const Format& format) {
  const bool is_wide = format.codec() == Codec::amr_wb;
  const auto state = is_wide ? owned(E_IF_init(), E_IF_exit)
                             : owned(Encoder_Interface_init(0), Encoder_Interface_exit);
  return [=](const Samples& samples) {
    Samples scratch = samples;  // The narrowband encoder filters its input in place.
    amr::Frame frame(amr_frame_size_max);
    if (is_wide) {
      E_IF_encode(state.get(), amr_wb_12_65, scratch.data(), frame.data(), 0);
    } else {
      Encoder_Interface_Encode(state.get(), MR122, scratch.data(), frame.data(), 0);
    }
    return amr::pack(frame, format);
  };
}

Decoder amr_decoder(const Format& format) {
  const bool is_wide = format.codec() == Codec::amr_wb;
  const auto state = is_wide ? owned(D_IF_init(), D_IF_exit)
                             : owned(Decoder_Interface_init(), Decoder_Interface_exit);
  const auto decode = is_wide ? D_IF_decode : Decoder_Interface_Decode;
  return [=](Bytes payload) {
    Samples samples;
    for (amr::Frame& frame : amr::unpack(payload, format)) {
      frame.resize(amr_frame_size_max);  // The library is not told the size.
      const std::size_t start = samples.size();
      samples.resize(start + format.clock_rate / amr::frames_per_second);
      decode(state.get(), frame.data(), &samples[start], 0);
    }
    return samples;
  };
}

AudioError no_codec_for(const Format& format) {
  return AudioError{"there is no codec for {}; there are PCMU, PCMA, Opus, AMR and AMR-WB",
                    format.encoding.empty() ? "an unknown format" : format.rtpmap()};
}

}  // namespace

Encoder make_encoder(const Format& format) {
  switch (format.codec()) {
    case Codec::pcmu: return sample_by_sample(g711::to_mu_law);
    case Codec::pcma: return sample_by_sample(g711::to_a_law);
    case Codec::opus: return opus_encoder();
    case Codec::amr:
    case Codec::amr_wb: return amr_encoder(format);
    case Codec::unknown: break;
  }
  throw no_codec_for(format);
}

Decoder make_decoder(const Format& format) {
  switch (format.codec()) {
    case Codec::pcmu: return sample_by_sample(g711::from_mu_law);
    case Codec::pcma: return sample_by_sample(g711::from_a_law);
    case Codec::opus: return opus_decoder();
    case Codec::amr:
    case Codec::amr_wb: return amr_decoder(format);
    case Codec::unknown: break;
  }
  throw no_codec_for(format);
}

std::uint32_t opus_duration(Bytes packet) {
  if (packet.empty()) return 0;
  std::array<opus_int16, 48> frame_sizes{};  // RFC 6716 §3.2.5: at most 120 ms, of 2.5 ms each.
  const int frames = opus_packet_parse(packet.data(), static_cast<int>(packet.size()), nullptr,
                                       nullptr, frame_sizes.data(), nullptr);
  return std::max(frames, 0) * opus_packet_get_samples_per_frame(packet.data(), opus_rate);
}

}  // namespace burst::ua
