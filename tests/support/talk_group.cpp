#include "tests/support/talk_group.hpp"

#include <map>

#include "burst/wire/mbcp.hpp"
#include "tests/support/require.hpp"

namespace burst::test {
namespace {

constexpr std::uint32_t first_address = 0x0a00'0100;

constexpr auto message_names =
    name_list("Request", "Granted", "Taken", "Deny", "Release", "Idle", "Revoke", "Ack",
              "QueueStatusRequest", "QueueStatus", "Disconnect", "Connect");
static_assert(message_names.size() == std::variant_size_v<wire::FloorMessage>);

}  // namespace

std::optional<wire::McpttPacket> mcptt_of(const SentFrame& frame) {
  Bytes rest = frame.payload;
  const auto decoded = wire::decode_mcptt(wire::take_rtcp(rest).value());
  return decoded ? std::optional{*decoded} : std::nullopt;
}

wire::FloorMessage message_of(const SentFrame& frame) {
  if (const auto mcptt = mcptt_of(frame)) return mcptt->message;
  Bytes rest = frame.payload;
  return wire::decode_mbcp(wire::take_rtcp(rest).value(), {}).value().message;
}

std::string content_of(const SentFrame& frame) {
  if (frame.kind == SentFrame::Kind::media) return std::to_string(load_be16(&frame.payload.at(2)));
  if (frame.kind == SentFrame::Kind::rtcp) return "RTCP";
  return std::string{message_names.at(message_of(frame).index())};
}

IpAddress TalkGroup::host(unsigned member) const {
  IpAddress address = on_ipv6.contains(member) ? rig_.address6() : rig_.address();
  store_be32(&address.octets[12], first_address + first_host_ + member);
  return address;
}

unsigned TalkGroup::recipient_of(const SentFrame& frame) const {
  return load_be32(&frame.to.address.octets[12]) - first_address - first_host_;
}

std::string TalkGroup::member_path(unsigned member) const {
  return fmt::format("{}/members/{}", path, member);
}

std::string TalkGroup::member(unsigned number, std::string_view fields) const {
  return fmt::format(R"({{{0} "uri": "sip:{1}@example.com", "ssrc": {2},
                         "streams": {{"audio": {{"address": "{3}"}}}},
                         "floors": {{"main": {{"address": "{4}"}}}}}})",
                     fields, number, ssrc(number),
                     control::to_string(Endpoint{host(number), media_port}),
                     control::to_string(Endpoint{host(number), floor_port}));
}

std::string TalkGroup::session(unsigned members, std::string_view fields) const {
  std::string all;
  for (unsigned n = 0; n < members; ++n) {
    all += fmt::format(R"({}"{}": {})", n > 0 ? "," : "", n, member(n));
  }
  return fmt::format(R"({{{} "members": {{{}}}}})", fields, all);
}

void TalkGroup::open(unsigned members, std::string_view fields) {
  const Answer answer = rig_.call("PUT", path, session(members, fields));
  require(answer.status() == 201, answer.response().body.c_str());
  queue = worker = std::stoul(answer["/status/worker"]);
  rig_.take_sent();
  rig_.take_events();
}

void TalkGroup::open_with_talker(unsigned members, std::string_view fields) {
  open(members, fields);
  const Answer answer = rig_.call("POST", path + "/floors/main/grant", R"({"member": "0"})");
  require(answer["/talker"] == "0", "member 0 gets the floor");
  rig_.take_sent();
  rig_.take_events();
}

void TalkGroup::join(unsigned number, std::string_view fields) {
  const Answer answer = rig_.call("PUT", member_path(number), member(number, fields));
  require(answer.status() == 201, answer.response().body.c_str());
}

void TalkGroup::patch(unsigned member, const std::string& document) {
  const Answer answer = rig_.call("PATCH", member_path(member), document);
  require(answer.status() == 200, answer.response().body.c_str());
}

std::optional<Endpoint> TalkGroup::relay_address(unsigned member, const std::string& end) const {
  return control::parse_endpoint(
      rig_.submit({"GET", member_path(member)})["/relay/" + end + "/address"]);
}

Datagram TalkGroup::voice(unsigned member, std::uint16_t sequence) const {
  return {{host(member), media_port},
          relay_address(member, "streams/audio").value(),
          rtp_packet(ssrc(member), sequence)};
}

Datagram TalkGroup::message(unsigned member, const wire::FloorMessage& message) const {
  wire::MessageBuffer buffer;
  const Bytes encoded = wire::encode_mbcp({ssrc(member), message}, {}, buffer);
  return {{host(member), floor_port},
          relay_address(member, "floors/main").value(),
          {encoded.begin(), encoded.end()}};
}

void TalkGroup::say_in_mcptt(unsigned member, const wire::FloorMessage& what,
                             const wire::McpttFields& fields) {
  wire::MessageBuffer buffer;
  const Bytes encoded = wire::encode_mcptt({ssrc(member), what, fields}, buffer);
  Datagram datagram = message(member, what);
  datagram.payload.assign(encoded.begin(), encoded.end());
  send(datagram);
}

void TalkGroup::talk(unsigned member, std::uint16_t first_sequence, unsigned packets) {
  Datagram datagram = voice(member, first_sequence);
  for (unsigned n = 0; n < packets; ++n) {
    datagram.payload = rtp_packet(ssrc(member), first_sequence + n);
    send(datagram);
  }
}

std::string TalkGroup::heard() {
  rig_.settle();
  std::map<unsigned, std::string> by_member;
  for (const SentFrame& frame : reassembled(rig_.take_sent())) {
    if (frame.to.port == 0) continue;
    by_member[recipient_of(frame)].append(" ").append(content_of(frame));
  }
  std::string all;
  for (const auto& [member, contents] : by_member) {
    all += fmt::format("{}{}:{}", all.empty() ? "" : "; ", member, contents);
  }
  return all;
}

}  // namespace burst::test
