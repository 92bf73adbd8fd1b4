// RFC 7845: Opus packets in an Ogg file.
#pragma once

#include "tools/ua/audio/source.hpp"

namespace burst::ua {

// The audio packets of each chained stream. Nothing unless the file is mono or stereo Ogg Opus.
// Throws if it is, but is damaged.
std::optional<std::vector<Payload>> read_ogg_opus(const std::filesystem::path& path);

// The bytes of a file. Requires: at least one packet.
std::vector<std::uint8_t> to_ogg_opus(const std::vector<Payload>& packets);

}  // namespace burst::ua
