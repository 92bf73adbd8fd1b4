// For the operator who asks why somebody cannot hear.
#include "control/api/routes.hpp"
#include "control/api/views.hpp"

namespace burst::control::route {

void get_member_status(const Call& call) {
  const auto answer = [&session = call.session(), reply = call.reply](const auto& member,
                                                                      const auto& legs) {
    reply(json_response(Status::ok,
                        [&](JsonWriter& out) { describe(out, member, session.spec, legs); }));
  };
  call.node.registry.read_legs(call.member(), answer);
}

void capture(const Call& call) {
  const std::chrono::seconds length{call.number("seconds", 5, 30)};
  const auto frames = static_cast<std::uint32_t>(call.number("packets", 10'000, 100'000));
  call.node.captures.start(call.session(), length, frames, [reply = call.reply](std::string pcap) {
    reply({Status::ok,
           "application/vnd.tcpdump.pcap",
           std::move(pcap),
           {{"Content-Disposition", "attachment; filename=\"session.pcap\""}}});
  });
}

}  // namespace burst::control::route
