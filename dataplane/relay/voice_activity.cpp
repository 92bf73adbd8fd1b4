#include "dataplane/relay/voice_activity.hpp"

#include <algorithm>

namespace burst::relay {
namespace {

using wire::Level;

// Telephone speech averages -26 dBov, and a quiet talker is 10 dB below that.
constexpr Level speech_min = -42;
constexpr Level faint_min = -60;
constexpr Level speech_above_noise = 10, faint_above_noise = 6;
// The estimate of noise falls at once and rises slowly, so the gaps between words hold it down. Its
// cap keeps a long, steady sound from passing for noise.
constexpr Level noise_min = -70, noise_max = -42, noise_rise_per_packet = 0.04F;

Sound speech_if(bool has_speech) { return has_speech ? Sound::speech : Sound::silence; }

}  // namespace

// An encoder need not send silence frames, so the level that it has measured counts for more.
Sound VoiceActivity::classify(Bytes packet, const wire::RtpHeader& header, AudioFormat format,
                              std::uint8_t level_id) noexcept {
  const Bytes payload = wire::payload_of(packet, header);
  if (payload.empty()) return Sound::silence;
  const auto by_level_or = [&](Sound by_frames) {
    has_seen_silence_frame_ |= by_frames == Sound::silence;
    const auto level = wire::level_in_extension(packet, header, level_id);
    return level && by_frames != Sound::silence ? classify(*level) : by_frames;
  };
  const auto of_amr = [&](bool is_wideband, bool is_octet_aligned) {
    return by_level_or(speech_if(wire::amr_has_speech(payload, is_wideband, is_octet_aligned)));
  };
  switch (format) {
    case AudioFormat::opaque: return by_level_or(Sound::unknown);
    case AudioFormat::pcmu: return classify(wire::level_of_pcmu(payload));
    case AudioFormat::pcma: return classify(wire::level_of_pcma(payload));
    case AudioFormat::amr: return of_amr(false, false);
    case AudioFormat::amr_octet_aligned: return of_amr(false, true);
    case AudioFormat::amr_wb: return of_amr(true, false);
    case AudioFormat::amr_wb_octet_aligned: return of_amr(true, true);
    case AudioFormat::g729_annex_b: return by_level_or(speech_if(wire::g729_has_speech(payload)));
    case AudioFormat::comfort_noise: return by_level_or(Sound::silence);
    case AudioFormat::telephone_event: break;
  }
  return Sound::silence;
}

Sound VoiceActivity::classify(Level level) noexcept {
  const Level before = noise_.value_or(level < speech_min ? level : noise_min);
  const Level noise =
      std::clamp(std::min(before + noise_rise_per_packet, level), noise_min, noise_max);
  noise_ = noise;
  if (level >= std::max(speech_min, noise + speech_above_noise)) return Sound::speech;
  return level >= std::max(faint_min, noise + faint_above_noise) ? Sound::faint : Sound::silence;
}

}  // namespace burst::relay
