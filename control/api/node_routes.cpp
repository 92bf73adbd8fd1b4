// The routes about the node as a whole.
#include <nlohmann/json.hpp>

#include "control/api/event_feed.hpp"
#include "control/api/routes.hpp"

namespace burst::control::route {
namespace {

void require_healthy(const Call& call) {
  if (const auto worker = call.probes.stuck_worker()) {
    throw Refusal{Status::unavailable, "worker {} has stopped turning", *worker};
  }
}

Response congestion_of(const Node& node) {
  return json_response(Status::ok, [&](JsonWriter& out) {
    out.field("shed", node.shedding.ordered()).field("detected", node.shedding.detected());
  });
}

}  // namespace

void health(const Call& call) {
  require_healthy(call);
  call.reply(json_response(Status::ok, [](JsonWriter& out) { out.field("status", "ok"); }));
}

void readiness(const Call& call) {
  require_healthy(call);
  if (!call.probes.link_is_up()) throw Refusal{Status::unavailable, "the link is down"};
  if (const char* fault = call.probes.port_fault()) throw Refusal{Status::unavailable, "{}", fault};
  if (call.node.registry.draining()) throw Refusal{Status::unavailable, "the node is draining"};
  const ClusterApi* const cluster = call.probes.cluster;
  if (const auto why = cluster ? cluster->why_not_ready() : std::nullopt) {
    throw Refusal{Status::unavailable, "{}", *why};
  }
  call.reply(json_response(Status::ok, [](JsonWriter& out) { out.field("status", "ready"); }));
}

void events(const Call& call) { call.reply(event_feed(call.node.events, call.request)); }

void drain(const Call& call) {
  Input{call.optional_body()}.allow_only({});
  Registry& registry = call.node.registry;
  registry.set_draining(true);
  call.reply(json_response(Status::ok, [&](JsonWriter& out) {
    out.field("draining", true).field("sessions", registry.sessions().size());
  }));
}

void end_drain(const Call& call) {
  call.node.registry.set_draining(false);
  call.reply({Status::no_content});
}

void get_congestion(const Call& call) { call.reply(congestion_of(call.node)); }

void put_congestion(const Call& call) {
  const Json document = call.body();
  const std::size_t level =
      Input{document}.allow_only({"shed", "detected"})["shed"].keyword(names<ShedLevel>);
  call.node.shedding.order(static_cast<ShedLevel>(level),
                           [&node = call.node, reply = call.reply] { reply(congestion_of(node)); });
}

}  // namespace burst::control::route
