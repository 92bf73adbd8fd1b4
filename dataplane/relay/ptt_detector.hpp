// Requests and releases the floor for a member, by the DTMF keys or the speech in its audio.
#pragma once

#include <array>

#include "burst/floor/floor.hpp"
#include "dataplane/relay/voice_activity.hpp"

namespace burst::relay {

struct PttSettings {
  floor::TalksBy talks_by;
  std::uint8_t audio_level_id;
  std::array<AudioFormat, 128> formats;  // By the payload type that the member sends.
};

// The last few packets before a grant, so that the word which asked for it is heard whole.
class OnsetBuffer {
 public:
  void keep(Bytes packet, Instant now) noexcept;
  void clear() noexcept { count_ = 0; }

  // Calls send(packet) for those that are still fresh, oldest first, and forgets all.
  template <class Send>
  void drain(Instant now, Send send) noexcept {
    for (; count_ > 0; --count_) {
      const Slot& slot = slots_[(next_ + slots_.size() - count_) % slots_.size()];
      if (now - slot.arrived <= age_max) send(Bytes{slot.octets}.first(slot.size));
    }
  }

 private:
  static constexpr std::chrono::milliseconds age_max{200};

  struct Slot {
    Instant arrived;
    std::uint16_t size;
    std::array<std::uint8_t, 350> octets;  // 40 ms of G.711, with a header extension.
  };

  std::array<Slot, 4> slots_;
  std::uint8_t next_ = 0;
  std::uint8_t count_ = 0;
};

class PttDetector {
 public:
  enum class Verdict : std::uint8_t {
    absorb,   // A key that requests or releases, or what a phone sends while it has nothing to say.
    refuse,   // Speech that the floor does not admit.
    forward,  // The member has the floor.
  };

  // Asks for the floor or releases it, as the packet says.
  Verdict take(Bytes packet, const wire::RtpHeader& header, floor::Floor& floor,
               floor::Participant& member, floor::Step step) noexcept;

  // The member is to talk by voice, but its last audio could not be told from silence.
  bool has_fallen_back_to_dtmf() const noexcept {
    return is_opaque_ || talkspurt_ == Talkspurt::endless;
  }

  const PttSettings* settings = nullptr;
  bool is_on_hold = false;  // What it sends then is music.
  OnsetBuffer onset;

 private:
  // What has become of the present run of speech.
  enum class Talkspurt : std::uint8_t {
    fresh,
    requested,  // And denied, or waiting in the queue.
    granted,
    endless,  // It has gone on for too long to be speech.
  };

  bool take_key(Bytes packet, const wire::RtpHeader& header, floor::Floor& floor,
                floor::Participant& member, floor::Step step) noexcept;
  void take_speech(floor::Floor& floor, floor::Participant& member, floor::Step step) noexcept;
  bool is_too_long(const floor::Floor& floor, const floor::Participant& member,
                   Instant now) const noexcept;

  VoiceActivity activity_;
  Talkspurt talkspurt_ = Talkspurt::fresh;
  bool is_opaque_ = false;
  Instant talkspurt_began_{};
  Instant talkspurt_ends_{};
  Instant ask_again_at_{};
  std::optional<std::pair<std::uint8_t, std::uint32_t>> last_key_;  // With its RTP timestamp.
};

}  // namespace burst::relay
