// Between payloads and mono samples at the format's clock rate.
#pragma once

#include <functional>
#include <vector>

#include "burst/bytes.hpp"
#include "tools/ua/audio/format.hpp"

namespace burst::ua {

using Samples = std::vector<std::int16_t>;

inline constexpr unsigned packets_per_second = 50;

// Each holds the state of one stream. An encoder takes one packet's worth of samples. A decoder
// returns none for a malformed payload.
using Encoder = std::function<std::vector<std::uint8_t>(const Samples&)>;
using Decoder = std::function<Samples(Bytes payload)>;

// Both throw if the codec is unknown.
Encoder make_encoder(const Format& format);
Decoder make_decoder(const Format& format);

// In units of the RTP timestamp; 0 if the packet is malformed.
std::uint32_t opus_duration(Bytes packet);

}  // namespace burst::ua
