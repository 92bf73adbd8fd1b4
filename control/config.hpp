#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "burst/wire/mbcp.hpp"
#include "control/api/listen.hpp"
#include "control/cluster/settings.hpp"
#include "control/msrp/server.hpp"
#include "control/sessions/network.hpp"
#include "dataplane/net/device.hpp"
#include "dataplane/net/steering.hpp"

namespace burst::control {

enum class IdlePolicy : std::uint8_t { automatic, poll, sleep };

struct Config {
  std::string interface;
  net::KernelDriver driver = net::KernelDriver::af_packet;
  Network network;
  bool check_address = true;

  std::vector<unsigned> workers;  // Empty: one, on the last CPU of the port's NUMA node.
  std::vector<std::string> eal;
  IdlePolicy idle = IdlePolicy::automatic;
  bool detect_congestion = true;
  std::optional<net::SteeringWay> steering;
  std::chrono::seconds port_timeout{5};  // Zero: a stalled port is not noticed.

  NodeLimits limits;
  std::uint32_t messages_per_s = 100;
  wire::FieldIds field_ids;

  ListenAddress api_listen;
  HttpLimits api_limits;
  std::optional<std::string> api_token;
  Endpoint metrics_listen;
  msrp::Settings msrp;
  std::optional<std::string> state_path;
  std::optional<ClusterSettings> cluster;
};

// A flag's value, for the key with this dotted path.
struct Override {
  std::string key;
  std::string flag;
  std::variant<std::string, std::vector<unsigned>, std::uint64_t> value;
};

// Throws StartError, naming the key and where it was set.
Config load_config(const std::optional<std::string>& file, const std::vector<Override>& overrides);

}  // namespace burst::control

namespace burst {
template <>
inline constexpr auto names<control::IdlePolicy> = name_list("auto", "poll", "sleep");
}  // namespace burst
