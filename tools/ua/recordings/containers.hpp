// The kinds of file that a burst is exported as.
#pragma once

#include "burst/names.hpp"
#include "tools/ua/recordings/recording.hpp"

namespace burst::ua {

// The names are also the extensions.
enum class Container : std::uint8_t { wav, ogg, amr, pcap };

struct Export {
  std::vector<std::uint8_t> bytes;
  std::size_t packets_left_out = 0;  // Malformed, or not in the codec of the voice.
};

// The one that holds the codec as it is.
Container natural_container(Codec codec);

// Throws if the container cannot hold the codec, or no packet is of that codec.
Export export_as(Container container, const Recording& recording);

}  // namespace burst::ua

template <>
inline constexpr auto burst::names<burst::ua::Container> = name_list("wav", "ogg", "amr", "pcap");
