#include "control/cluster/roster.hpp"

#include <nlohmann/json.hpp>

#include "control/text/input.hpp"
#include "control/text/json_writer.hpp"

namespace burst::control {
namespace {

constexpr std::size_t roster_text_max = 4096;

std::string text_or_none(const Input& in) { return in ? in.text(roster_text_max) : ""; }

void write_subnet(JsonWriter& out, const char* address, const char* gateway, const char* advertised,
                  const Subnet& subnet) {
  if (!subnet) return;
  out.field(address, fmt::format("{}/{}", to_string(subnet.own.address), subnet.own.length));
  if (subnet.gateway) out.field(gateway, to_string(*subnet.gateway));
  if (subnet.advertised) out.field(advertised, to_string(*subnet.advertised));
}

Subnet subnet_in(const Input& address, const Input& gateway, const Input& advertised) {
  if (!address) return {};
  return {parse_prefix(address.text(roster_text_max)).value(),
          gateway ? std::optional{gateway.ip()} : std::nullopt,
          advertised ? std::optional{advertised.ip()} : std::nullopt};
}

}  // namespace

std::string encode(const ClusterNode& node) {
  JsonWriter out;
  out.field("api_url", node.api_url).field("role", node.role).field_if_set("seat", node.seat);
  out.field("sessions", node.sessions).field("sessions_max", node.sessions_max);
  out.field("members", node.members).field("members_max", node.members_max);
  out.field_if_set("sees_refill", node.sees_refill);
  return out.field("draining", node.draining).field("fit", node.is_fit).finish();
}

ClusterNode decode_node(std::string name, std::string_view text) {
  const Json document = parse_json(text);
  const Input in{document};
  ClusterNode node{std::move(name), in["api_url"].text(roster_text_max)};
  node.seat = text_or_none(in["seat"]);
  in["role"].read(node.role);
  in["sessions"].read(node.sessions);
  in["sessions_max"].read(node.sessions_max);
  in["members"].read(node.members);
  in["members_max"].read(node.members_max);
  in["draining"].read(node.draining);
  in["fit"].read(node.is_fit);
  in["sees_refill"].read(node.sees_refill);
  return node;
}

std::string encode(const Seat& seat) {
  const Network& network = seat.network;
  const PortPlan& ports = network.ports;
  JsonWriter out;
  out.field("life", seat.life).field_if_set("vlan", network.vlan);
  write_subnet(out, "ipv4", "gateway4", "advertised_ipv4", network.ipv4);
  write_subnet(out, "ipv6", "gateway6", "advertised_ipv6", network.ipv6);
  out.field("first_port", ports.even_port(0, 0));
  out.field("last_port", ports.even_port(shard_count - 1, ports.pairs_per_shard() - 1) + 1);
  out.field_if_set("msrp", network.msrp_authority).field_if_set("msrps", network.msrps_authority);
  return out.finish();
}

Seat decode_seat(std::string name, std::string_view text, std::int64_t revision) {
  const Json document = parse_json(text);
  const Input in{document};
  Seat seat{.name = std::move(name), .revision = revision};
  Network& network = seat.network;
  in["life"].read(seat.life);
  in["vlan"].read(network.vlan);
  network.ipv4 = subnet_in(in["ipv4"], in["gateway4"], in["advertised_ipv4"]);
  network.ipv6 = subnet_in(in["ipv6"], in["gateway6"], in["advertised_ipv6"]);
  if (!network.ipv4 && !network.ipv6) in["ipv4"].refuse("is required, or else ipv6");
  const auto first = in["first_port"].number(0, 0xffff);
  const auto last = in["last_port"].number(first + PortPlan::ports_min - 1, 0xffff);
  network.ports = {static_cast<std::uint16_t>(first), static_cast<std::uint16_t>(last)};
  network.msrp_authority = text_or_none(in["msrp"]);
  network.msrps_authority = text_or_none(in["msrps"]);
  return seat;
}

std::string encode(const SeatOffer& offer) {
  JsonWriter out;
  out.field_if_set("unfit", offer.is_from_unfit_node);
  return out.field("successor", offer.successor).field_if_set("refusal", offer.refusal).finish();
}

SeatOffer decode_offer(std::string_view text, std::int64_t revision) {
  const Json document = Json::parse(text);
  return {document.at("successor"), document.value("refusal", ""), revision,
          document.value("unfit", false)};
}

}  // namespace burst::control
