// What can be read from an audio packet without decoding it.
#pragma once

#include "burst/wire/rtp.hpp"

namespace burst::wire {

// In dBov: 0 is the loudest, and digital silence is `quietest_level`.
using Level = float;
inline constexpr Level quietest_level = -127;

// What follows the header, without padding.
Bytes payload_of(Bytes packet, const RtpHeader& header) noexcept;

Level level_of_pcmu(Bytes payload) noexcept;
Level level_of_pcma(Bytes payload) noexcept;
// RFC 6464: the level that the sender has measured, in the header extension with this id.
std::optional<Level> level_in_extension(Bytes packet, const RtpHeader& header,
                                        std::uint8_t id) noexcept;

// These are false for a packet with nothing but silence descriptors and empty frames.
bool amr_has_speech(Bytes payload, bool is_wideband, bool is_octet_aligned) noexcept;
bool g729_has_speech(Bytes payload) noexcept;

// RFC 4733 §3.2
inline constexpr std::uint8_t dtmf_star = 10, dtmf_hash = 11;
std::optional<std::uint8_t> telephone_event_in(Bytes payload) noexcept;

}  // namespace burst::wire
