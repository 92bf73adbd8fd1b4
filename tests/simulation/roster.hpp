// A session as its application server means it to be. Sessions, members, floors and streams are
// named by their numbers.
#pragma once

#include <array>
#include <bitset>
#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "burst/address.hpp"
#include "burst/wire/floor_message.hpp"
#include "tests/simulation/dice.hpp"

namespace burst::simulation {

inline constexpr unsigned floors_max = 3;   // Speech; audio with video; video or no RTP.
inline constexpr unsigned streams_max = 4;  // Speech; the audio and the video of floor 1; video.
inline constexpr unsigned first_video_stream = 2, rebindable_stream = 2;
inline constexpr unsigned listen_only = 0, normal = 1, high = 2, pre_emptive = 3;

// A member's host is 10.0.(16 * (session + 1)).0 plus its number.
inline constexpr unsigned hosts_per_session = 4096;
inline constexpr std::uint32_t first_host = 0x0a00'0000 + hosts_per_session;
inline constexpr std::uint16_t first_stream_port = 4000, first_floor_port = 5000;

struct Seat {
  unsigned max_priority = normal;
  bool queuing = false;
  bool timestamps = false;
  bool taken_ack = false;
  bool requests_on_joining = false;
  bool sends_messages = false;
};

struct Member {
  unsigned number;
  std::uint32_t ssrc;
  IpAddress host;
  std::array<std::optional<Seat>, floors_max> seats;
  std::bitset<streams_max> streams;
  bool present = true;
  bool hold = false;
  bool privacy = false;
  wire::Dialect dialect = wire::Dialect::mbcp;
  bool distinguished = false;

  // From the API's answer.
  std::array<Endpoint, floors_max> relay_for_floor;
  std::array<Endpoint, streams_max> relay_for_stream;

  bool speaks_mcptt() const { return dialect == wire::Dialect::mcptt; }
  std::string uri() const;
  std::string name() const;
  std::string msrp_path(unsigned floor) const;
  std::string document() const;
};

struct Roster {
  Roster(unsigned its_number, unsigned size, Dice& dice);

  Member& add_member(Dice& dice);
  unsigned seated_on(unsigned floor) const;
  // With those who have one of its streams but no floor line.
  unsigned present_on(unsigned floor) const;
  bool carries_rtp(unsigned floor) const;
  std::string path() const;
  std::string document() const;

  unsigned number;
  unsigned floors;
  std::vector<unsigned> floor_of_stream;
  std::bitset<floors_max> carries_messages;
  std::vector<unsigned> floor_order;
  bool serial;
  bool one_many_one;
  unsigned queue_limit;
  Duration end_of_media;       // T1
  Duration stop_talking;       // T2
  Duration grace;              // T3
  Duration retry_after;        // T9
  Duration floor_time;         // T18
  Duration first_message;      // T19
  std::deque<Member> members;  // Those who have left stay in it.
};

}  // namespace burst::simulation
