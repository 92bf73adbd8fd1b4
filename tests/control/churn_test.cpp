// Random edits amid traffic, with workers that lag and stop in mid-change. ASan and the rig judge
// lifetimes and accounts; this file judges who hears what.
#include <random>
#include <set>

#include "tests/support/fixture.hpp"

namespace burst::test {
namespace {

constexpr unsigned steps = 2500;
constexpr unsigned hosts_per_group = 256;
constexpr unsigned active_members = 5;

constexpr std::array session_patches{
    R"({"floors": {"second": {"timers_ms": {"t3": 0}}},
        "streams": {"video": {"floor": "second"}}})",
    R"({"floors": {"second": null}, "streams": {"video": null, "audio": {"floor": "main"}}})",
    R"({"floors": {"second": {}}, "streams": {"audio": {"floor": "second"}}})",
    R"({"floors": {"second": {"on_inactivity": "release_floor", "timers_ms": {"t4": 50}}}})",
    R"({"floors": {"main": {"on_inactivity": "release_session", "timers_ms": {"t4": 900}}}})",
    R"({"floors": {"main": {"timers_ms": {"t1": 300, "t2": 200, "t3": 50, "t9": 100}}}})",
    R"({"streams": {"audio": {"floor": "main"}}})",
    R"({"streams": {"audio": null, "video": {"floor": "main"}}})",
    R"({"scheme": "serial"})",
};

// HOST stands for the member's address.
constexpr std::array member_patches{
    R"({"hold": true})",
    R"({"hold": false, "name": "A name too long to be stored inside a string"})",
    R"({"ssrc": null, "privacy": true})",
    R"({"nat": "port"})",
    R"({"nat": "latch"})",
    R"({"nat": "latch", "name": "Roaming"})",
    R"({"floors": {"main": null}})",
    R"({"floors": {"main": {"queuing": true, "request": true}}})",
    R"({"floors": {"main": {"max_priority": 3, "request_priority": 3, "request": true}}})",
    R"({"floors": {"main": {"max_priority": 0}}})",
    R"({"floors": {"second": {"address": "HOST:5002", "queuing": true, "request": true}}})",
    R"({"streams": {"video": {"address": "HOST:5000"}}})",
    R"({"streams": {"audio": null}})",
};

class Churn : public RigTest, public testing::WithParamInterface<unsigned> {
 protected:
  Churn() : RigTest{dual_stack({.workers = 3, .mbufs = 16'383})} {
    for (unsigned n = 0; n < 3; ++n) {
      groups.emplace_back(rig, std::to_string(n), n * hosts_per_group).on_ipv6 = {1, 4};
    }
  }

  unsigned below(std::size_t limit) { return random_() % limit; }

  void submit(const char* method, const std::string& target, const std::string& body = {}) {
    answers.push_back(rig.submit({method, target, {}, body}));
  }

  // The SSRC is given so that a seed always leads to the same workers.
  void put_session(unsigned index, unsigned members) {
    submit("PUT", groups[index].path,
           groups[index].session(members, fmt::format(R"("ssrc": {},)", index + 1)));
  }

  void edit(unsigned index, unsigned member) {
    const TalkGroup& chosen = groups[index];
    const unsigned dice = below(100);
    if (dice < 12) return put_session(index, dice < 2 ? fan_out_slice + 9 : active_members);
    if (dice < 16) return submit("DELETE", chosen.path);
    if (dice < 17) return submit("POST", chosen.path + "/stop");
    if (dice < 30) {
      return submit("PATCH", chosen.path, session_patches[below(session_patches.size())]);
    }
    if (dice < 45) return submit("PUT", chosen.member_path(member), chosen.member(member));
    if (dice < 53) return submit("DELETE", chosen.member_path(member));
    if (dice < 55) return submit("GET", chosen.member_path(member) + "/status");
    if (dice < 58) return submit("POST", chosen.path + "/floors/main/revoke");
    if (dice < 70) {
      return submit("POST", chosen.path + "/floors/main/grant",
                    fmt::format(R"({{"member": "{}"}})", member));
    }
    std::string patch = member_patches[below(member_patches.size())];
    if (const std::size_t at = patch.find("HOST"); at != std::string::npos) {
      const std::string host = control::to_string(chosen.host(member));
      patch.replace(at, 4, chosen.on_ipv6.contains(member) ? "[" + host + "]" : host);
    }
    submit("PATCH", chosen.member_path(member), patch);
  }

  void send_traffic(TalkGroup& chosen, unsigned member) {
    chosen.queue = below(rig.options.workers);
    if (below(2) && chosen.relay_address(member, "floors/main")) {
      below(4) ? chosen.say(member, wire::Request{}) : chosen.say(member, wire::Release{});
    }
    if (!chosen.relay_address(member, "streams/audio")) return;
    Datagram voice = chosen.voice(member, 0);
    // Another port or network, which only NAT lets in. The host number stays.
    if (below(6) == 0) voice.from.port += 2;
    if (below(6) == 0 && !voice.from.address.is_ipv4()) voice.from.address.octets[7 + below(2)] = 1;
    for (unsigned left = 1 + below(4); left > 0; --left) {
      voice.payload = rtp_packet(below(8) ? chosen.ssrc(member) : random_(), spoken_.size());
      spoken_.push_back(voice);
      chosen.send(voice);
    }
  }

  void step() {
    const unsigned dice = below(100);
    const unsigned index = below(groups.size());
    const unsigned member = below(active_members);
    if (dice < 20) return edit(index, member);
    if (dice < 45) return send_traffic(groups[index], member);
    if (dice < 85) return (void)rig.turn(below(rig.options.workers));
    if (dice < 94) return rig.turn_control();
    if (dice < 98) return rig.skip(std::chrono::milliseconds{below(200)});
    rig.link.limit_tx(below(2) ? RingPort::unlimited : below(4));
    rig.neighbours_answer = below(4) > 0;
  }

  void check_copies() {
    const auto host_number = [](const Endpoint& end) { return load_be32(&end.address.octets[12]); };
    for (const SentFrame& copy : rig.take_sent()) {
      if (copy.kind != SentFrame::Kind::media) continue;
      const std::uint16_t sequence = load_be16(&copy.payload[2]);
      const Datagram& original = spoken_.at(sequence);
      const std::uint32_t talker = host_number(original.from);
      const std::uint32_t listener = host_number(copy.to);
      ASSERT_EQ(copy.payload, original.payload);
      // A member who has left and come back meanwhile is a new listener, on a new relay port.
      ASSERT_FALSE(listener == talker && copy.from == original.to) << "echoed: " << sequence;
      ASSERT_EQ(listener / hosts_per_group, talker / hosts_per_group);
      ASSERT_TRUE(copies.emplace(sequence, listener, copy.from.port).second)
          << "heard twice: " << sequence;
    }
  }

  void expect_a_working_call(unsigned index) {
    TalkGroup& chosen = groups[index];
    if (rig.call("GET", chosen.path)["/status/stopped"] == "true") rig.call("DELETE", chosen.path);
    put_session(index, 0);
    put_session(index, 3);
    rig.call("POST", chosen.path + "/floors/main/grant", R"({"member": "0"})");
    rig.take_sent();
    chosen.talk(0, 1);
    EXPECT_EQ(chosen.heard(), "1: 1; 2: 1");
  }

  std::vector<TalkGroup> groups;
  std::vector<Answer> answers;
  std::set<std::tuple<std::uint16_t, std::uint32_t, std::uint16_t>> copies;

 private:
  std::mt19937 random_{GetParam()};
  std::vector<Datagram> spoken_;  // By sequence number.
};

TEST_P(Churn, NobodyHearsWhatIsNotTheirsAndCallsWorkAfterwards) {
  for (unsigned index = 0; index < groups.size(); ++index) put_session(index, active_members);
  for (unsigned n = 0; n < steps; ++n) step();
  rig.link.limit_tx(RingPort::unlimited);
  rig.neighbours_answer = true;
  rig.wait(3s);

  check_copies();
  EXPECT_GT(copies.size(), 50);
  for (const Answer& answer : answers) EXPECT_LT(answer.status(), 500);
  for (unsigned index = 0; index < groups.size(); ++index) expect_a_working_call(index);
}

INSTANTIATE_TEST_SUITE_P(Seed, Churn, testing::Range(1U, 5U), testing::PrintToStringParamName());

}  // namespace
}  // namespace burst::test
