#pragma once

#include "tools/ua/audio/received_packet.hpp"

namespace burst::ua {

// The bytes of a capture file. The store keeps no addresses, so the packets go from 192.0.2.1 to
// 192.0.2.2, port 5004. Requires: arrival times count from the Unix epoch.
std::vector<std::uint8_t> to_pcap(const std::vector<ReceivedPacket>& packets);

}  // namespace burst::ua
