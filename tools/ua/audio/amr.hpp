// RFC 4867: AMR and AMR-WB frames in an RTP payload.
#pragma once

#include <vector>

#include "burst/bytes.hpp"
#include "tools/ua/audio/format.hpp"

namespace burst::ua::amr {

// 20 ms in the storage format of §5.3: a byte with the frame type, then the speech bits.
using Frame = std::vector<std::uint8_t>;

inline constexpr unsigned frames_per_second = 50;
inline constexpr std::uint8_t no_data = 0x7c;

// None if the payload is malformed, or uses CRCs, robust sorting or interleaving. Senders often
// align octets without saying so, so a payload that fits only the other mode is read in that one.
std::vector<Frame> unpack(Bytes payload, const Format& format);

std::vector<std::uint8_t> pack(const Frame& frame, const Format& format);

}  // namespace burst::ua::amr
