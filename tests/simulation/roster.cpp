#include "tests/simulation/roster.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "control/text/addresses.hpp"

namespace burst::simulation {
namespace {

using namespace std::chrono_literals;

Seat random_seat(Dice& dice) {
  return {
      .max_priority = dice.one_of({listen_only, normal, normal, normal, high, high, pre_emptive}),
      .queuing = dice.percent(70),
      .timestamps = dice.percent(50),
      .taken_ack = dice.percent(15)};
}

}  // namespace

std::string Member::uri() const { return fmt::format("sip:{}@example.com", ssrc); }
std::string Member::name() const { return fmt::format("Unit {}", ssrc); }

std::string Member::document() const {
  const std::string ip = control::to_string(host);
  std::vector<std::string> stream_ends;
  for (unsigned stream = 0; stream < streams_max; ++stream) {
    if (!streams[stream]) continue;
    stream_ends.push_back(
        fmt::format(R"("{}": {{"address": "{}:{}"}})", stream, ip, first_stream_port + stream));
  }
  std::vector<std::string> floor_ends;
  for (unsigned floor = 0; floor < floors_max; ++floor) {
    const auto& seat = seats[floor];
    if (!seat) continue;
    floor_ends.push_back(fmt::format(
        R"("{}": {{"address": "{}:{}", "max_priority": {}, "queuing": {}, "timestamps": {},
                   "taken_ack": {}, "request": {}}})",
        floor, ip, first_floor_port + floor, seat->max_priority, seat->queuing, seat->timestamps,
        seat->taken_ack, seat->requests_on_joining));
  }
  return fmt::format(
      R"({{"uri": "{}", "name": "{}", "anonymous_identity": "guest", "ssrc": {}, "protocol": "{}",
           "hold": {}, "privacy": {}, "distinguished": {}, "streams": {{{}}}, "floors": {{{}}}}})",
      uri(), name(), ssrc, tbcp ? "tbcp" : "mbcp", hold, privacy, distinguished,
      fmt::join(stream_ends, ","), fmt::join(floor_ends, ","));
}

// Sessions take turns at being serial and 1-many-1, so that even a short run has each kind.
Roster::Roster(unsigned its_number, unsigned size, Dice& dice)
    : number{its_number},
      floors{dice.between(number == 1 ? 2 : 1, floors_max)},
      serial{number == 1 || dice.percent(20)},
      one_many_one{number == 2 || dice.percent(10)},
      queue_limit{dice.one_of({2U, 5U, 1000U, 1000U})},
      end_of_media{dice.ms(500, 1000)},
      stop_talking{dice.ms(800, 2000)},
      grace{dice.one_of<Duration>({0ms, 200ms, 600ms})},
      retry_after{dice.ms(500, 2000)} {
  for (const unsigned floor : {0, 1, 1, 2}) {
    if (floor < floors) floor_of_stream.push_back(floor);
  }
  for (unsigned floor = 0; floor < floors; ++floor) {
    floor_order.insert(floor_order.begin() + dice.between(0, floor), floor);
  }
  while (members.size() < size) add_member(dice);
}

Member& Roster::add_member(Dice& dice) {
  Member member{.number = static_cast<unsigned>(members.size())};
  member.ssrc = first_host + number * hosts_per_session + member.number;
  std::array<std::uint8_t, 4> octets{};
  store_be32(octets.data(), member.ssrc);
  member.host = IpAddress::from_ipv4(octets.data());
  member.privacy = dice.percent(20);
  member.tbcp = dice.percent(20);
  member.distinguished = std::none_of(members.begin(), members.end(), [](const Member& other) {
    return other.present && other.distinguished;
  });
  for (unsigned floor = 0; floor < floors; ++floor) {
    if (floor == 0 || dice.percent(70)) member.seats[floor] = random_seat(dice);
  }
  // A few have a stream without its floor, or a floor without its streams.
  for (unsigned stream = 0; stream < floor_of_stream.size(); ++stream) {
    member.streams[stream] = dice.percent(member.seats[floor_of_stream[stream]] ? 90 : 20);
  }
  return members.emplace_back(member);
}

unsigned Roster::seated_on(unsigned floor) const {
  return std::count_if(members.begin(), members.end(),
                       [&](const Member& member) { return member.present && member.seats[floor]; });
}

std::string Roster::path() const { return fmt::format("/v1/sessions/{}", number); }

std::string Roster::document() const {
  std::vector<std::string> floor_parts;
  for (unsigned floor = 0; floor < floors; ++floor) {
    floor_parts.push_back(fmt::format(
        R"("{}": {{"timers_ms": {{"t1": {}, "t2": {}, "t3": {}, "t9": {},
                                  "t8": 200, "t15": 300, "t20": 200}},
                   "queue_limit": {}, "participant_count": true, "revoke_phrase": true,
                   "alert_margin_s": 1, "media_lifetime_s": 60}})",
        floor, end_of_media / 1ms, stop_talking / 1ms, grace / 1ms, retry_after / 1ms,
        queue_limit));
  }
  std::vector<std::string> stream_parts;
  for (unsigned stream = 0; stream < floor_of_stream.size(); ++stream) {
    stream_parts.push_back(fmt::format(R"("{}": {{"kind": "{}", "floor": "{}"}})", stream,
                                       stream < 2 ? "audio" : "video", floor_of_stream[stream]));
  }
  std::vector<std::string> member_parts;
  for (const Member& member : members) {
    if (!member.present) continue;
    member_parts.push_back(fmt::format(R"("{}": {})", member.number, member.document()));
  }
  return fmt::format(
      R"({{"ssrc": {}, "scheme": "{}", "topology": "{}", "floor_order": ["{}"], "floors": {{{}}},
           "streams": {{{}}}, "members": {{{}}}}})",
      number + 1, serial ? "serial" : "parallel", one_many_one ? "one_many_one" : "group",
      fmt::join(floor_order, R"(",")"), fmt::join(floor_parts, ","), fmt::join(stream_parts, ","),
      fmt::join(member_parts, ","));
}

}  // namespace burst::simulation
