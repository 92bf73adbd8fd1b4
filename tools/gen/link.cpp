#include "tools/gen/link.hpp"

#include <sched.h>

#include <fmt/format.h>
#include <rte_ethdev.h>

#include <thread>

#include "burst/start_error.hpp"
#include "dataplane/net/link_protocols.hpp"
#include "tools/gen/console.hpp"
#include "tools/gen/test_packet.hpp"

namespace burst::gen {
namespace {

using namespace std::chrono_literals;

constexpr unsigned burst_size = 64;
constexpr Duration probe_interval = 100ms;
constexpr std::chrono::seconds probe_patience{5};

net::EalPlan plan_eal(const LinkOptions& options) {
  const net::Device device =
      net::find_device(options.interface, options.driver, 1, {options.address.address});
  const unsigned held = net::Transmitter::frames_held_max + burst_size * (device.queues + 1);
  return {device, {}, net::mbufs_for(device, 1, held), options.eal};
}

// The relay takes the last CPU unless told otherwise, so we take the first.
void pin_to(std::optional<unsigned> wanted) {
  const std::vector<unsigned> usable = net::usable_cpus();
  const unsigned cpu = wanted.value_or(usable.front());
  if (std::find(usable.begin(), usable.end(), cpu) == usable.end()) {
    throw StartError{"--cpu: cannot run on CPU {}; choose from {}", cpu, fmt::join(usable, ", ")};
  }
  cpu_set_t set{};
  CPU_SET(cpu, &set);
  sched_setaffinity(0, sizeof set, &set);
}

net::Host host_on(const net::Port& port, const IpAddress& address) {
  net::Host host = port.host();
  host.ipv4 = address;
  return host;
}

}  // namespace

Link::Link(const LinkOptions& options) : Link{options, plan_eal(options)} {}

Link::Link(const LinkOptions& options, const net::EalPlan& plan)
    : options_{options},
      eal_{plan},
      port_{plan.device, 1, plan.mbufs},
      host_{host_on(port_, options.address.address)},
      transmitter_{port_.id(), 0, port_.pool(), counters_},
      stencil_{host_} {
  pin_to(options.cpu);
  received_.resize(std::size_t{burst_size} * port_.rx_queues());
  datagrams_.resize(received_.size());
}

std::span<const net::Frame> Link::receive() {
  rte_pktmbuf_free_bulk(received_.data(), received_.count);
  received_.count = 0;
  behind_ = false;
  for (unsigned queue = 0; queue < port_.rx_queues(); ++queue) {
    const unsigned count =
        rte_eth_rx_burst(port_.id(), queue, &received_[received_.count], burst_size);
    received_.count += count;
    behind_ |= count >= burst_size / 2;  // Some drivers give no more than 32 at a time.
  }
  datagram_count_ = 0;
  for (rte_mbuf* frame : std::span{received_}.first(received_.count)) take(net::bytes_of(frame));
  return std::span{datagrams_}.first(datagram_count_);
}

void Link::take(Bytes wire) {
  net::Frame& frame = datagrams_[datagram_count_];
  if (const net::Fault fault = net::parse_frame(wire, host_, frame)) {
    damaged_ += *fault != Drop::not_for_us;
  } else if (frame.carries == net::Carries::udp) {
    ++datagram_count_;
  } else {
    transmitter_.compose([&](std::uint8_t* reply) {
      const net::LinkResult result = net::answer_link_frame(wire, frame, host_, reply);
      if (result.sighting && next_hops_.contains(result.sighting->address)) {
        next_hops_[result.sighting->address] = result.sighting->mac;
      }
      return result.reply_size;
    });
  }
}

void Link::idle() {
  constexpr unsigned bursts_max = 64;  // A flood must not keep the caller from its work.
  for (unsigned n = 0; n < bursts_max && (n == 0 || behind_); ++n) receive();
  flush();
}

net::ReadyHeader Link::header_for(const Path& path) {
  const IpAddress& relay = path.relay.address;
  const bool on_link = options_.address.contains(relay);
  if (!on_link && !options_.gateway) {
    throw StartError{"the relay, {}, is outside the network of --address: pass --gateway",
                     control::to_string(relay)};
  }
  return net::ReadyHeader::to(path.relay, path.own_port,
                              resolve(on_link ? relay : *options_.gateway));
}

Mac Link::resolve(const IpAddress& next_hop) {
  const Mac& mac = next_hops_[next_hop];
  const Instant start = now();
  for (Instant next_probe = start; mac == Mac{}; idle()) {
    throw_if_interrupted();
    if (now() - start > probe_patience) {
      throw StartError{"{} has not answered ARP on {} for {} s: {}", control::to_string(next_hop),
                       options_.interface, probe_patience.count(),
                       port_.link_is_up() ? "is the relay on this link?" : "the link is down"};
    }
    if (now() >= next_probe) {
      transmitter_.compose([&](std::uint8_t* to) { return net::write_probe(host_, next_hop, to); });
      next_probe = now() + probe_interval;
    }
    std::this_thread::sleep_for(1ms);
  }
  return mac;
}

void Link::send(const net::ReadyHeader& header, Bytes payload, net::Traffic traffic) noexcept {
  rte_mbuf** const frame = transmitter_.allocate(1);
  if (!frame) return;
  stencil_.cut(net::Payload::of(payload), voice_dscp, traffic);
  stencil_.print(&header, nullptr, {frame, 1});
  transmitter_.commit(1, traffic);
}

}  // namespace burst::gen
