// What the command line can say, and the commands that take it.
#pragma once

#include "control/text/addresses.hpp"
#include "dataplane/net/device.hpp"
#include "tools/gen/scenario.hpp"

namespace burst::gen {

inline constexpr std::size_t voice_frame_size = 86;  // AMR-WB at 12.65 kbit/s.

struct LinkOptions {
  std::string interface;
  net::KernelDriver driver = net::KernelDriver::af_packet;
  std::optional<unsigned> cpu;
  control::Prefix address;
  std::optional<IpAddress> gateway;
  std::vector<std::string> eal;
};

struct Load {
  double rate = 0;  // Talkers' packets per second, over all flows.
  double seconds = 0;
  double wait_seconds = 0.5;  // Of silence, before the missing copies count as lost.
  std::size_t frame_size = voice_frame_size;
};

struct RunOptions {
  LinkOptions link;
  Scenario scenario;
  std::string flows_file;  // In place of the scenario.
  Load load;
  bool search = false;
  double resolution_percent = 2;
  bool json = false;
};

struct KitOptions {
  Scenario scenario;
  IpAddress address;
  Mac mac;
  Mac relay_mac;
  std::string directory;
  std::size_t frame_size = voice_frame_size;
  unsigned queues = 1;
  std::optional<double> percent;  // Of the link's rate.
  std::uint32_t count = 0;        // Packets that Pktgen sends; with 0 it does not stop.
};

// Whether the relay passed.
bool run(const RunOptions& options);
void make_kit(const KitOptions& options);
// Undoes what make_kit() or a killed run() did to the relay.
void clean(const Scenario& scenario, const std::optional<IpAddress>& neighbour);

}  // namespace burst::gen
