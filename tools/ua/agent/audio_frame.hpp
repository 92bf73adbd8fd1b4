#pragma once

#include "tools/ua/agent/agent.hpp"
#include "tools/ua/audio/source.hpp"

namespace burst::ua {

inline Frame frame_of(Payload payload, const PayloadFormat& codec) {
  return {std::move(payload.bytes), codec.type, payload.duration,
          play_time(payload.duration, codec.format)};
}

}  // namespace burst::ua
