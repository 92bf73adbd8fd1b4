// Wireshark's dissector as an independent judge of the encoder.
#include <gtest/gtest.h>

#include <cstdio>
#include <set>
#include <sstream>

#include "tests/wire/samples.hpp"

namespace burst::wire {
namespace {

std::string output_of(const std::string& command) {
  FILE* pipe = popen(command.c_str(), "r");
  if (pipe == nullptr) throw std::runtime_error{"cannot start a shell"};
  std::string output;
  for (int c = std::fgetc(pipe); c != EOF; c = std::fgetc(pipe)) output += static_cast<char>(c);
  if (pclose(pipe) != 0) throw std::runtime_error{"failed: " + command};
  return output;
}

constexpr std::string_view fields[] = {
    "rtcp.app.subtype",
    "rtcp.app.poc1.priority",
    "rtcp.app.poc1.request.ts",
    "rtcp.app.poc1.stt",
    "rtcp.app.poc1.ssrc.granted",
    "rtcp.app.poc1.sip.uri",
    "rtcp.app.poc1.disp.name",
    "rtcp.app.poc1.participants",
    "rtcp.app.poc1.reason.code",
    "rtcp.app.poc1.reason.phrase",
    "rtcp.app.poc1.new.time.request",
    "rtcp.app.poc1.last.pkt.seq.no",
    "rtcp.app.poc1.ignore.seq.no",
    "rtcp.app.poc1.ack.subtype",
    "rtcp.app.poc1.ack.reason.code",
    "rtcp.app.poc1.qsresp.priority",
    "rtcp.app.poc1.qsresp.position",
    "rtcp.app.poc1.conn.session.type",
    "rtcp.app.poc1.conn.add.ind.mao",
    "rtcp.app.poc1.conn.sdes.a.id",
    "rtcp.app.poc1.conn.sdes.a.dn",
    "rtcp.app.poc1.conn.sdes.sess.id",
    "rtcp.app.poc1.conn.sdes.grp.dn",
    "rtcp.app.poc1.conn.sdes.grp.id",
    "rtcp.app_data.mcptt.priority",
    "rtcp.app_data.mcptt.duration",
    "rtcp.app_data.mcptt.rej_cause",
    "rtcp.app_data.mcptt.rej_cause.floor_deny",
    "rtcp.app_data.mcptt.rej_cause.floor_revoke",
    "rtcp.mcptt.rej_phrase",
    "rtcp.app_data.mcptt.queue_pos_inf",
    "rtcp.app_data.mcptt.queue_pri_lev",
    "rtcp.mcptt.granted_partys_id",
    "rtcp.app_data.mcptt.rtcp",
    "rtcp.app_data.mcptt.perm_to_req_floor",
    "rtcp.app_data.mcptt.user_id",
    "rtcp.app_data.mcptt.msg_seq_num",
    "rtcp.app_data.mcptt.msg_type",
    "rtcp.app_data.mcptt.source",
    "rtcp.mcptt.participant_type",
    "rtcp.app_data.mcptt.floor_participant_ref",
    "rtcp.app_data.mcptt.floor_ind",
    "_ws.expert.message",
};

// For each message, the fields that tshark finds in it, as "name=value" without common prefixes.
std::vector<std::string> dissect_datagrams(const std::vector<Octets>& datagrams) {
  std::string command = "printf '0 %s\\n'";
  for (const Octets& datagram : datagrams) {
    command += " '";
    for (const std::uint8_t octet : datagram) {
      command += to_hex({&octet, 1}) + ' ';
    }
    command += "'";
  }
  command += " | text2pcap -q -F pcap -u 5000,5000 - -";
  command += " | TZ=UTC tshark -n -r - -d udp.port==5000,rtcp -T fields";
  for (const std::string_view field : fields) command.append(" -e ").append(field);

  std::vector<std::string> packets;
  std::istringstream lines{output_of(command)};
  for (std::string line; std::getline(lines, line);) {
    std::istringstream values{line};
    std::string found;
    for (std::string_view field : fields) {
      std::string value;
      if (!std::getline(values, value, '\t') || value.empty()) continue;
      if (value == "True") value = "1";  // tshark 4.4 prints a flag as a word, and 4.0 as a digit.
      for (const std::string_view prefix :
           {"_ws.", "rtcp.", "app.", "app_data.", "mcptt.", "poc1.", "conn.", "sdes."}) {
        if (field.starts_with(prefix)) field.remove_prefix(prefix.size());
      }
      found.append(found.empty() ? "" : " ").append(field).append("=").append(value);
    }
    packets.push_back(found);
  }
  return packets;
}

std::vector<std::string> dissect(const std::vector<FloorMessage>& messages) {
  std::vector<Octets> datagrams;
  datagrams.reserve(messages.size());
  for (const FloorMessage& message : messages) datagrams.push_back(encoded({server_ssrc, message}));
  return dissect_datagrams(datagrams);
}

// A warning would show as one more field.
TEST(Tshark, ReadsEveryMessageAsMeantAndWithoutAWarning) {
  const std::pair<FloorMessage, const char*> cases[] = {
      {Request{}, "subtype=0"},
      {Request{3, new_year_2024},
       "subtype=0 priority=3 request.ts=Jan  1, 2024 00:00:00.500000000 UTC"},
      {Granted{45, 7}, "subtype=1 stt=45 participants=7"},
      {to_tbcp(Granted{45, {}, 5}), "subtype=1 stt=45"},
      {Taken{9, "sip:b@x"}, "subtype=2 ssrc.granted=9 sip.uri=sip:b@x"},
      {Taken{9, "sip:b@x", "B", false, 7},
       "subtype=2 ssrc.granted=9 sip.uri=sip:b@x disp.name=B participants=7"},
      {Taken{9, "sip:b@x", "Bo", false, 7},
       "subtype=2 ssrc.granted=9 sip.uri=sip:b@x disp.name=Bo participants=7"},
      {Taken{9, "sip:b@x", "Bob", true, 7},
       "subtype=18 ssrc.granted=9 sip.uri=sip:b@x disp.name=Bob participants=7"},
      {Taken{9, "sip:b@x", "Bobo", false, 7},
       "subtype=2 ssrc.granted=9 sip.uri=sip:b@x disp.name=Bobo participants=7"},
      {to_tbcp(Taken{9, "sip:b@x", "", false, {}, true, "x", 60}),
       "subtype=2 ssrc.granted=9 sip.uri=sip:b@x"},
      {Deny{DenyReason::retry_after}, "subtype=3 reason.code=4"},
      {Deny{DenyReason::taken, "Queue is full"},
       "subtype=3 reason.code=1 reason.phrase=Queue is full"},
      {Release{65'535}, "subtype=4 last.pkt.seq.no=65535 ignore.seq.no=0x0000"},
      {Release{}, "subtype=4 last.pkt.seq.no=0 ignore.seq.no=0x0001"},
      {Idle{}, "subtype=5"},
      {Revoke{RevokeReason::too_long, 12}, "subtype=6 reason.code=2 new.time.request=12"},
      {to_tbcp(Revoke{RevokeReason::no_resources, 0, "Why"}), "subtype=6 reason.code=4"},
      {Ack{Acknowledged::connect, AckReason::busy}, "subtype=7 ack.subtype=15 ack.reason.code=1"},
      {QueueStatusRequest{}, "subtype=8"},
      {QueueStatus{2, 300}, "subtype=9 qsresp.priority=2 qsresp.position=300"},
      {Disconnect{}, "subtype=11"},
      {Connect{"sip:a@x", "A", "sip:s@x", "G", "sip:g@x", SessionType::chat, true},
       "subtype=15 session.type=4 add.ind.mao=1 a.id=sip:a@x a.dn=A sess.id=sip:s@x grp.dn=G "
       "grp.id=sip:g@x"},
  };
  std::vector<FloorMessage> messages;
  std::set<std::size_t> kinds;
  for (const auto& [message, text] : cases) {
    messages.push_back(message);
    kinds.insert(message.index());
  }
  EXPECT_EQ(kinds.size(), std::variant_size_v<FloorMessage>);

  const auto packets = dissect(messages);
  ASSERT_EQ(packets.size(), messages.size());
  for (std::size_t i = 0; i < packets.size(); ++i) EXPECT_EQ(packets[i], cases[i].second);
}

TEST(Tshark, AcceptsTheFillAfterTextOfAnyLength) {
  const std::string letters(text_size_max, 'x');
  std::vector<FloorMessage> messages;
  for (const std::size_t size : {1, 2, 3, 4, 255}) {
    const std::string_view text{letters.data(), size};
    messages.insert(messages.end(),
                    {Taken{9, text}, Taken{9, "sip:b@x", text}, Taken{9, text, "B", false, 3},
                     Deny{DenyReason::taken, text}, Connect{.session_identity = text}});
  }
  const auto packets = dissect(messages);
  ASSERT_EQ(packets.size(), messages.size());
  for (const std::string& packet : packets) {
    EXPECT_NE(packet.find("=x"), std::string::npos) << packet;
    EXPECT_EQ(packet.find("expert.message="), std::string::npos) << packet;
  }
}

TEST(Tshark, WarnsAboutPoc2Fields) {
  const auto packets = dissect({Granted{30, 3, 5}, Taken{9, "sip:b@x", "B", false, 3, true},
                                Revoke{RevokeReason::too_long, 5, "Why"}});
  ASSERT_EQ(packets.size(), 3U);
  for (const std::string& packet : packets) {
    EXPECT_NE(packet.find("expert.message="), std::string::npos) << packet;
  }
}

TEST(Tshark, ReadsEveryMcpttMessageAsMeantAndWithoutAWarning) {
  // tshark 4.0 expects fill even after a participant type that ends on a word, so this has some.
  const std::string_view track{"\1\3cab\0\0\0\0\7", 10};
  std::vector<std::tuple<FloorMessage, McpttFields, std::string>> cases{
      {Request{}, {}, "subtype=0"},
      {Request{200},
       {.indicator = indicator::emergency, .user_id = "sip:a@x"},
       "subtype=0 priority=200 user_id=sip:a@x floor_ind=4096"},
      {Granted{45},
       {.wants_ack = true, .granted_priority = 7, .granted_ssrc = 9},
       "subtype=17 priority=7 duration=45 rtcp=9"},
      {Taken{9, "sip:b@x", "", true},
       {.may_request = false, .sequence = 65'535},
       "subtype=18 granted_partys_id=sip:b@x rtcp=9 perm_to_req_floor=0 msg_seq_num=65535"},
      {Deny{DenyReason::queue_full}, {}, "subtype=3 rej_cause.floor_deny=7"},
      {Release{5}, {.wants_ack = true}, "subtype=20"},
      {Idle{},
       {.sequence = 2, .indicator = indicator::normal},
       "subtype=5 msg_seq_num=2 floor_ind=32768"},
      {Revoke{RevokeReason::too_long, 12}, {}, "subtype=6 rej_cause.floor_revoke=2"},
      {Revoke{RevokeReason::pre_empted, 0, "Why"},
       {},
       "subtype=6 rej_cause.floor_revoke=4 rej_phrase=Why"},
      {QueueStatusRequest{}, {}, "subtype=8"},
      {QueueStatus{128, 3},
       {.track_info = track},
       "subtype=9 queue_pos_inf=3 queue_pri_lev=128 participant_type=cab floor_participant_ref=7"},
      {Ack{Acknowledged::taken},
       {.source = source_controlling_function},
       "subtype=10 msg_type=2 source=2"},
  };
  // A field after the text shows that the fill is right.
  const std::string letters(253, 'x');
  for (const std::size_t size : {1, 2, 3, 4, 253}) {
    const std::string_view text{letters.data(), size};
    cases.emplace_back(Taken{9, text}, McpttFields{},
                       "subtype=2 granted_partys_id=" + std::string{text} + " rtcp=9");
    cases.emplace_back(
        Deny{DenyReason::taken, text}, McpttFields{.indicator = indicator::normal},
        "subtype=3 rej_cause.floor_deny=1 rej_phrase=" + std::string{text} + " floor_ind=32768");
  }
  std::vector<Octets> datagrams;
  datagrams.reserve(cases.size());
  for (const auto& [message, others, text] : cases) {
    datagrams.push_back(encoded_mcptt({server_ssrc, message, others}));
  }

  const auto packets = dissect_datagrams(datagrams);
  ASSERT_EQ(packets.size(), cases.size());
  for (std::size_t i = 0; i < packets.size(); ++i) EXPECT_EQ(packets[i], std::get<2>(cases[i]));
}

}  // namespace
}  // namespace burst::wire
