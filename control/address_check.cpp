#include "control/address_check.hpp"

#include <thread>

#include "burst/start_error.hpp"
#include "control/log.hpp"

namespace burst::control {
namespace {

using namespace std::chrono_literals;

// RFC 5227 probes for several seconds, for which a restart would keep every call silent.
constexpr unsigned address_probes = 3;
constexpr auto address_probe_interval = 30ms;

void tell_and_wait(Node& node, unsigned workers, const relay::Command& command) {
  for (unsigned worker = 0; worker < workers; ++worker) {
    node.courier.send(worker, relay::Lane::neighbours, {{command}});
  }
  for (; node.courier.awaits_answer(); node.courier.collect()) std::this_thread::sleep_for(50us);
}

}  // namespace

void take_addresses_if_free(Node& node, const relay::Channels& channels) {
  namespace command = relay::command;
  const std::vector<IpAddress> addresses = node.network.own_addresses();
  const unsigned workers = node.courier.workers();
  tell_and_wait(node, workers, command::Watch{addresses});
  for (unsigned probe = 0; probe < address_probes; ++probe) {
    for (const IpAddress& address : addresses) tell_and_wait(node, 1, command::Inquire{address});
    std::this_thread::sleep_for(address_probe_interval);
  }
  tell_and_wait(node, workers, command::Watch{});

  for (const auto& channel : channels) {
    if (net::Sighting claim; channel->claims.pop(claim)) {
      throw StartError{
          "another host, {}, answers for {}; give the relay an address of its own, or set "
          "network.check_address = false if that is a router which answers for every address",
          to_string(claim.mac), to_string(claim.address)};
    }
  }
  tell_and_wait(node, workers,
                command::Adopt{node.network.ipv4.own.address, node.network.ipv6.own.address});
}

bool link_comes_up(const net::Port& port, const net::Device& device) {
  const bool negotiates = device.links().front().kind == net::Device::Kind::pci;
  const auto deadline = std::chrono::steady_clock::now() + (negotiates ? 10s : 0s);
  while (!port.link_is_up()) {
    if (std::chrono::steady_clock::now() >= deadline) {
      log(Severity::warning,
          "the link is down, so it is not checked whether another host has the address");
      return false;
    }
    std::this_thread::sleep_for(50ms);
  }
  return true;
}

}  // namespace burst::control
