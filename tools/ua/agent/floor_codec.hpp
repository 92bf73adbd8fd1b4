// The one place where an agent's dialect decides anything.
#pragma once

#include <vector>

#include "burst/wire/mbcp.hpp"

namespace burst::ua {

class FloorCodec {
 public:
  explicit FloorCodec(wire::Dialect dialect) : dialect_{dialect} {}

  // The result lasts until the next call.
  Bytes encode(wire::FloorPacket packet) {
    if (dialect_ == wire::Dialect::tbcp) packet.message = wire::to_tbcp(packet.message);
    return wire::encode_mbcp(packet, ids_, buffer_);
  }

  // Their text points into the datagram. Whatever else it holds is skipped.
  std::vector<wire::FloorMessage> decode(Bytes datagram) const {
    std::vector<wire::FloorMessage> messages;
    while (const auto rtcp = wire::take_rtcp(datagram)) {
      if (const auto packet = wire::decode_mbcp(*rtcp, ids_)) messages.push_back(packet->message);
    }
    return messages;
  }

 private:
  wire::Dialect dialect_;
  wire::FieldIds ids_;
  wire::MessageBuffer buffer_{};
};

}  // namespace burst::ua
