// Tells speech from silence in one member's audio.
#pragma once

#include "burst/wire/audio_payload.hpp"

namespace burst::relay {

// What a payload type carries, as far as the relay can look into it.
enum class AudioFormat : std::uint8_t {
  opaque,
  pcmu,
  pcma,
  amr,
  amr_octet_aligned,
  amr_wb,
  amr_wb_octet_aligned,
  g729_annex_b,
  comfort_noise,
  telephone_event,
};

enum class Sound : std::uint8_t {
  unknown,
  silence,
  faint,  // Above the line's noise, as the beginning of a word is, but not yet speech.
  speech,
};

class VoiceActivity {
 public:
  // `level_id` is that of the audio-level header extension, or zero.
  Sound classify(Bytes packet, const wire::RtpHeader& header, AudioFormat format,
                 std::uint8_t level_id) noexcept;

  // False while every frame has claimed to be speech, as all do without discontinuous transmission.
  bool can_tell_silence() const noexcept { return noise_ || has_seen_silence_frame_; }

 private:
  Sound classify(wire::Level level) noexcept;

  std::optional<wire::Level> noise_;
  bool has_seen_silence_frame_ = false;
};

}  // namespace burst::relay
