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

std::string Member::msrp_path(unsigned floor) const {
  return fmt::format("msrp://{}:2855/{};tcp", control::to_string(host), floor);
}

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
    if (seat->sends_messages) {
      stream_ends.push_back(fmt::format(R"("m{}": {{"path": "{}"}})", floor, msrp_path(floor)));
    }
    floor_ends.push_back(fmt::format(
        R"("{}": {{"address": "{}:{}", "max_priority": {}, "queuing": {}, "timestamps": {},
                   "taken_ack": {}, "request": {}}})",
        floor, ip, first_floor_port + floor, seat->max_priority, seat->queuing, seat->timestamps,
        seat->taken_ack, seat->requests_on_joining));
  }
  return fmt::format(
      R"({{"uri": "{}", "name": "{}", "anonymous_identity": "guest", "ssrc": {}, "protocol": "{}",
           "hold": {}, "privacy": {}, "distinguished": {}, "streams": {{{}}}, "floors": {{{}}}}})",
      uri(), name(), ssrc, name_of(dialect), hold, privacy, distinguished,
      fmt::join(stream_ends, ","), fmt::join(floor_ends, ","));
}

// Sessions take turns at having a floor without RTP, being serial and being 1-many-1, so that even
// a short run has each kind.
Roster::Roster(unsigned its_number, unsigned size, Dice& dice)
    : number{its_number},
      floors{number == 0 ? floors_max : dice.between(number == 1 ? 2 : 1, floors_max)},
      serial{number == 1 || dice.percent(20)},
      one_many_one{number == 2 || dice.percent(10)},
      queue_limit{dice.one_of({2U, 5U, 1000U, 1000U})},
      end_of_media{dice.ms(500, 1000)},
      stop_talking{dice.ms(800, 2000)},
      grace{dice.one_of<Duration>({0ms, 200ms, 600ms})},
      retry_after{dice.ms(500, 2000)},
      floor_time{dice.ms(800, 2000)},
      first_message{dice.ms(300, 700)} {
  for (const unsigned floor : {0, 1, 1, 2}) {
    if (floor < floors) floor_of_stream.push_back(floor);
  }
  if (floors == floors_max && (number == 0 || dice.percent(30))) floor_of_stream.pop_back();
  for (unsigned floor = 0; floor < floors; ++floor) {
    carries_messages[floor] = !carries_rtp(floor) || number + floor == 1 || dice.percent(20);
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
  using enum wire::Dialect;
  member.dialect = dice.one_of({tbcp, mbcp, mbcp, mcptt, mcptt});
  member.distinguished = std::none_of(members.begin(), members.end(), [](const Member& other) {
    return other.present && other.distinguished;
  });
  for (unsigned floor = 0; floor < floors; ++floor) {
    if (floor == 0 || dice.percent(70)) member.seats[floor] = random_seat(dice);
    if (member.seats[floor]) member.seats[floor]->sends_messages = carries_messages[floor];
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

unsigned Roster::present_on(unsigned floor) const {
  return std::count_if(members.begin(), members.end(), [&](const Member& member) {
    bool is_on_it = member.seats[floor].has_value();
    for (unsigned stream = 0; stream < floor_of_stream.size(); ++stream) {
      is_on_it |= member.streams[stream] && floor_of_stream[stream] == floor;
    }
    return member.present && is_on_it;
  });
}

bool Roster::carries_rtp(unsigned floor) const {
  return std::count(floor_of_stream.begin(), floor_of_stream.end(), floor) > 0;
}

std::string Roster::path() const { return fmt::format("/v1/sessions/{}", number); }

std::string Roster::document() const {
  std::vector<std::string> floor_parts;
  for (unsigned floor = 0; floor < floors; ++floor) {
    floor_parts.push_back(fmt::format(
        R"("{}": {{"timers_ms": {{"t1": {}, "t2": {}, "t3": {}, "t9": {}, "t18": {}, "t19": {},
                                  "t8": 200, "t15": 300, "t20": 200}},
                   "queue_limit": {}, "participant_count": true, "revoke_phrase": true,
                   "alert_margin_s": 1, "media_lifetime_s": 60}})",
        floor, end_of_media / 1ms, stop_talking / 1ms, grace / 1ms, retry_after / 1ms,
        floor_time / 1ms, first_message / 1ms, queue_limit));
  }
  std::vector<std::string> stream_parts;
  for (unsigned stream = 0; stream < floor_of_stream.size(); ++stream) {
    stream_parts.push_back(fmt::format(R"("{}": {{"kind": "{}", "floor": "{}"}})", stream,
                                       stream < first_video_stream ? "audio" : "video",
                                       floor_of_stream[stream]));
  }
  for (unsigned floor = 0; floor < floors; ++floor) {
    if (!carries_messages[floor]) continue;
    stream_parts.push_back(fmt::format(R"("m{0}": {{"kind": "message", "floor": "{0}"}})", floor));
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
