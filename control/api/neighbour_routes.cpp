// The routes of static neighbours.
#include <nlohmann/json.hpp>

#include "control/api/routes.hpp"

namespace burst::control::route {
namespace {

IpAddress neighbour_of(const Call& call) {
  const auto address = parse_ip(call.names.front());
  if (!address) throw Refusal{Status::invalid, "the URL, after /neighbours/: not an IP address"};
  return *address;
}

Response neighbour_response(Status status, const Mac& mac) {
  return json_response(status, [&](JsonWriter& out) { out.field("mac", to_string(mac)); });
}

Mac static_mac_of(const Call& call) {
  const auto& neighbours = call.node.resolver.static_neighbours();
  const auto found = neighbours.find(neighbour_of(call));
  if (found != neighbours.end()) return found->second;
  throw Refusal{Status::not_found, "there is no static neighbour {}", call.names.front()};
}

}  // namespace

void get_neighbour(const Call& call) {
  call.reply(neighbour_response(Status::ok, static_mac_of(call)));
}

void put_neighbour(const Call& call) {
  constexpr std::size_t static_neighbours_max = 65'536;
  const IpAddress address = neighbour_of(call);
  const Network& network = call.node.network;
  if (network.objection_to({address, 1}) || network.next_hop(address) != address) {
    throw Refusal{Status::invalid, "{} is not another host on the relay's link",
                  to_string(address)};
  }
  const Json document = call.body();
  const Input field = Input{document}.allow_only({"mac"})["mac"];
  const auto mac = parse_mac(field.text(wire::text_size_max));
  if (!mac || mac->is_group() || mac == Mac{}) {
    field.refuse("must be a unicast MAC, such as 02:00:00:00:00:09");
  }
  Resolver& resolver = call.node.resolver;
  const bool is_new = !resolver.static_neighbours().contains(address);
  if (is_new && resolver.static_neighbours().size() >= static_neighbours_max) {
    throw Refusal{Status::unavailable, "a node has at most {} static neighbours",
                  static_neighbours_max};
  }
  resolver.set_static(address, mac, [=, reply = call.reply] {
    reply(neighbour_response(is_new ? Status::created : Status::ok, *mac));
  });
}

void delete_neighbour(const Call& call) {
  static_mac_of(call);
  call.node.resolver.set_static(neighbour_of(call), std::nullopt,
                                [reply = call.reply] { reply({Status::no_content}); });
}

}  // namespace burst::control::route
