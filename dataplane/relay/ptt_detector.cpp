#include "dataplane/relay/ptt_detector.hpp"

#include <algorithm>

#include "burst/floor/group.hpp"

namespace burst::relay {
namespace {

using namespace std::chrono_literals;

constexpr Duration pause_between_talkspurts = 300ms;
constexpr Duration pause_after_denial = 1s;
// By this time an encoder that sends silence frames has sent one.
constexpr Duration first_talkspurt_max = 4s;

// Speech after a release by silence must count as a new talkspurt, however short that timer is.
Duration pause_on(const floor::Floor& floor) {
  const Duration silence = floor.settings().timers.silence;
  return silence == Duration::zero() ? pause_between_talkspurts
                                     : std::min(silence, pause_between_talkspurts);
}

}  // namespace

void OnsetBuffer::keep(Bytes packet, Instant now) noexcept {
  Slot& slot = slots_[next_];
  if (packet.size() > slot.octets.size()) return clear();
  slot.arrived = now;
  slot.size = static_cast<std::uint16_t>(packet.size());
  std::copy(packet.begin(), packet.end(), slot.octets.begin());
  next_ = (next_ + 1) % slots_.size();
  count_ += count_ < slots_.size();
}

PttDetector::Verdict PttDetector::take(Bytes packet, const wire::RtpHeader& header,
                                       floor::Floor& floor, floor::Participant& member,
                                       floor::Step step) noexcept {
  const AudioFormat format = settings->formats[wire::payload_type_of(packet)];
  const bool by_voice = settings->talks_by == floor::TalksBy::voice;
  if (step.now >= talkspurt_ends_) talkspurt_ = Talkspurt::fresh;
  Sound sound = Sound::unknown;
  if (format == AudioFormat::telephone_event) {
    const bool reads_keys = !by_voice || has_fallen_back_to_dtmf();
    if (reads_keys && take_key(packet, header, floor, member, step)) return Verdict::absorb;
    // Keys may take the place of audio, which is no pause in it.
    if (talkspurt_ == Talkspurt::endless) talkspurt_ends_ = step.now + pause_on(floor);
  } else if (by_voice && !is_on_hold) {
    sound = activity_.classify(packet, header, format, settings->audio_level_id);
    if (sound != Sound::silence) is_opaque_ = sound == Sound::unknown;
  }
  if (sound == Sound::speech) take_speech(floor, member, step);
  if (floor.talker() == &member) return Verdict::forward;

  if (talkspurt_ == Talkspurt::endless) sound = Sound::unknown;
  sound >= Sound::faint ? onset.keep(packet, step.now) : onset.clear();
  return sound == Sound::speech ? Verdict::refuse : Verdict::absorb;
}

// False for any key but the two. All packets of one press have one timestamp (RFC 4733 §2.2.1).
bool PttDetector::take_key(Bytes packet, const wire::RtpHeader& header, floor::Floor& floor,
                           floor::Participant& member, floor::Step step) noexcept {
  const auto key = wire::telephone_event_in(wire::payload_of(packet, header));
  if (!key || (*key != wire::dtmf_star && *key != wire::dtmf_hash)) return false;
  const std::pair press{*key, header.timestamp};
  if (std::exchange(last_key_, press) == press) return true;
  if (key == wire::dtmf_star) {
    floor.request(member, {.priority = member.profile.max_priority}, step);
  } else {
    floor.receive(member, wire::Release{}, step);
  }
  return true;
}

// A talkspurt that was denied asks again once the floor is free. One that has had the floor does
// not, or a noisy line would take it back as soon as its time was up.
void PttDetector::take_speech(floor::Floor& floor, floor::Participant& member,
                              floor::Step step) noexcept {
  talkspurt_ends_ = step.now + pause_on(floor);
  if (talkspurt_ == Talkspurt::fresh) talkspurt_began_ = step.now;
  if (talkspurt_ != Talkspurt::endless && is_too_long(floor, member, step.now)) {
    talkspurt_ = Talkspurt::endless;
    const bool has_claim = floor.talker() == &member || member.queued();
    if (has_claim && member.claim.by_speech) floor.receive(member, wire::Release{}, step);
  }
  const bool is_free = !floor.group().blocker_of(floor);
  const bool asks = talkspurt_ == Talkspurt::fresh ||
                    (talkspurt_ == Talkspurt::requested && is_free && step.now >= ask_again_at_);
  if (asks && floor.talker() != &member) {
    floor.request(member, {.priority = member.profile.max_priority, .by_speech = true}, step);
    talkspurt_ = Talkspurt::requested;
    ask_again_at_ = is_free ? step.now + pause_after_denial : step.now;
  }
  if (floor.talker() != &member) return;
  if (talkspurt_ != Talkspurt::endless) talkspurt_ = Talkspurt::granted;
  floor.note_speech(step);
}

bool PttDetector::is_too_long(const floor::Floor& floor, const floor::Participant& member,
                              Instant now) const noexcept {
  const Duration length = now - talkspurt_began_;
  if (!activity_.can_tell_silence()) return length >= first_talkspurt_max;
  const Duration t2 = floor.settings().timers.stop_talking;
  return floor.talker() != &member && t2 != Duration::zero() && length >= t2;
}

}  // namespace burst::relay
