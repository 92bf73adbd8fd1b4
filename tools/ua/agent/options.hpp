// What every role that joins a session is told on its command line.
#pragma once

#include <optional>
#include <string>

#include "burst/address.hpp"
#include "burst/wire/floor_message.hpp"
#include "tools/common/api_client.hpp"

namespace burst::ua {

struct AgentOptions {
  tools::ApiAddress api;
  std::string session;
  std::string member;
  IpAddress address;
  std::string uri;  // Empty: sip:MEMBER@ADDRESS.
  std::string name;
  std::optional<unsigned> priority;  // The member's max_priority, and that of its requests.
  wire::Dialect dialect = wire::Dialect::mbcp;
  std::string stream;      // The RTP stream to talk on. Empty: the first of kind audio.
  bool emergency = false;  // Said with each request. Only MCPTT can.
  bool queuing = true;
  bool replace = false;   // Takes the name even from a member that is not a dead run of ours.
  double duration_s = 0;  // Zero: no limit.
};

}  // namespace burst::ua
