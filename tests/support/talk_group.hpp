#pragma once

#include <set>

#include "burst/wire/mcptt.hpp"
#include "tests/support/rig.hpp"

namespace burst::test {

// One session as its application server and its clients see it. Members go by their numbers.
// Each has a host of its own, with media on port 4000 and floor messages on 4002.
class TalkGroup {
 public:
  static constexpr std::uint16_t media_port = 4000, floor_port = 4002;

  // Groups whose members are to be told apart need different hosts.
  TalkGroup(Rig& rig, const std::string& name, unsigned first_host = 0)
      : path{"/v1/sessions/" + name}, rig_{rig}, first_host_{first_host} {}

  IpAddress host(unsigned member) const;
  std::uint32_t ssrc(unsigned member) const { return 1000 + first_host_ + member; }
  unsigned recipient_of(const SentFrame& frame) const;
  std::string member_path(unsigned member) const;

  // Documents. `fields` is further JSON with a comma after it, such as `"hold": true,`.
  std::string member(unsigned number, std::string_view fields = "") const;
  std::string session(unsigned members, std::string_view fields = "") const;

  // Makes the session, and forgets the frames and events that this causes.
  void open(unsigned members, std::string_view fields = "");
  // The same, and member 0 has the floor.
  void open_with_talker(unsigned members, std::string_view fields = "");
  // These must succeed.
  void join(unsigned number, std::string_view fields = "");
  void patch(unsigned member, const std::string& document);
  // The worker that owns the session. Frames arrive on its queue unless `queue` is changed.
  unsigned worker = 0;
  unsigned queue = 0;

  // Where the API tells the member to send. `end` is such as "streams/audio".
  std::optional<Endpoint> relay_address(unsigned member, const std::string& end) const;
  Datagram voice(unsigned member, std::uint16_t sequence) const;
  Datagram message(unsigned member, const wire::FloorMessage& message) const;

  // These only queue the frames.
  void send(const Datagram& datagram) { rig_.inject(frame_of(datagram), queue); }
  void talk(unsigned member, std::uint16_t first_sequence, unsigned packets = 1);
  void say(unsigned member, const wire::FloorMessage& what) { send(message(member, what)); }
  void say_in_mcptt(unsigned member, const wire::FloorMessage& what,
                    const wire::McpttFields& fields = {});

  // Settles, and tells what each member got since last asked: "0: Granted; 1: Taken 7 8", where
  // the numbers are RTP sequence numbers.
  std::string heard();

  const std::string path;
  std::set<unsigned> on_ipv6;  // These members need a dual-stack rig.

 private:
  Rig& rig_;
  const unsigned first_host_;
};

// Its text points into the frame.
wire::FloorMessage message_of(const SentFrame& frame);
std::optional<wire::McpttPacket> mcptt_of(const SentFrame& frame);
// A floor message's name, "RTCP", or an RTP packet's sequence number.
std::string content_of(const SentFrame& frame);

}  // namespace burst::test
