// The client's side of a floor, in each role.
#include "burst/floor/client.hpp"

#include <gtest/gtest.h>

#include <string>
#include <utility>

namespace burst::floor {
namespace {

using namespace std::chrono_literals;
using enum ClientRole;
using enum ClientState;
using Why = wire::RevokeReason;

// A client, and a record of what it sends and shows.
class Agent final : ClientActions {
 public:
  explicit Agent(ClientRole role, ClientState state = no_permission, bool carries_rtp = true)
      : client{{.role = role, .carries_rtp = carries_rtp, .one_to_one = true}, *this} {
    if (state == releasing) client.stop();
    if (state != no_permission) client.request({.priority = 2}, now);
    if (state == queued) receive(wire::QueueStatus{1, 1});
    if (state >= has_permission) receive(wire::Granted{});
    if (state == pending_revoke) receive(wire::Revoke{Why::pre_empted});
    if (state == pending_release) client.release(now);
    EXPECT_EQ(client.state(), state);
    sent.clear();
    notices.clear();
  }

  bool receive(const wire::FloorMessage& message) { return client.receive(message, now); }

  void wait(Duration time) {
    const Instant end = now + time;
    while (client.deadline() <= end) client.expire(now = client.deadline());
    now = end;
  }

  Client client;
  Instant now{};
  std::vector<wire::FloorMessage> sent;
  std::vector<Notice> notices;

 private:
  void send(const wire::FloorMessage& message) override { sent.push_back(message); }
  void notify(Notice notice, const wire::FloorMessage* /*cause*/) override {
    notices.push_back(notice);
  }
};

using Sent = std::vector<wire::FloorMessage>;
using Notices = std::vector<Notice>;

// One letter for each state, in the order of `letters`: the state that follows, or - for a discard.
struct Transitions {
  std::string_view input;
  bool (*apply)(Agent&);
  std::string_view of_handset, of_nw_box, of_entity;
};

// No permission, Asking, Queued, Has permission, pending reVoke, pending reLease, X for releasing.
constexpr std::string_view letters = "NAQHVLX";

template <Why Reason>
bool revoke_for(Agent& agent) {
  return agent.receive(wire::Revoke{Reason});
}

const Transitions transitions[] = {
    {"Granted", [](Agent& a) { return a.receive(wire::Granted{}); },  //
     "HHH----", "-HH----", "-HH----"},
    {"Taken", [](Agent& a) { return a.receive(wire::Taken{}); },  //
     "NAQNNN-", "NNQ-NN-", "NNQ-NN-"},
    {"Idle", [](Agent& a) { return a.receive(wire::Idle{}); },  //
     "NAQNNN-", "N---NN-", "N---NN-"},
    {"Deny", [](Agent& a) { return a.receive(wire::Deny{}); },  //
     "-NN----", "-NN----", "-NN----"},
    {"a position",
     [](Agent& a) {
       return a.receive(wire::QueueStatus{1, 2});
     },  //
     "-QQ----", "-QQ----", "-QQ----"},
    {"no position", [](Agent& a) { return a.receive(wire::QueueStatus{}); },  //
     "-AN----", "-AN----", "-AN----"},
    {"Revoke 1", revoke_for<Why::only_participant>, "---L-L-", "---L-L-", "---L-L-"},
    {"Revoke 2", revoke_for<Why::too_long>, "---V-L-", "---V-L-", "---V-L-"},
    {"Revoke 3", revoke_for<Why::no_permission>, "---L-L-", "---L-L-", "---L-L-"},
    {"Revoke 4", revoke_for<Why::pre_empted>, "---V-L-", "---V-L-", "---V-L-"},
    {"Revoke 5", revoke_for<Why::occupied_too_long>, "---V-L-", "---L-L-", "---V-L-"},
    {"Revoke 6", revoke_for<Why::no_resources>, "---L-L-", "---L-L-", "---L-L-"},
    {"Revoke 255", revoke_for<Why{255}>, "---V-L-", "---L-L-", "---V-L-"},
    {"Connect", [](Agent& a) { return a.receive(wire::Connect{}); },  //
     "NAQHVL-", "NAQHVL-", "NAQHVL-"},
    {"Disconnect", [](Agent& a) { return a.receive(wire::Disconnect{}); },  //
     "XXXXXX-", "XXXXXX-", "XXXXXX-"},
    {"Request", [](Agent& a) { return a.receive(wire::Request{}); },  //
     "-------", "-------", "-------"},
    {"media", [](Agent& a) { return a.client.receive_media(a.now); },  //
     "NAQ-VL-", "NNQ-NN-", "N-Q----"},
    {"SEND", [](Agent& a) { return a.client.receive_msrp_send(); },  //
     "NAQ--L-", "NNQ--L-", "NAQ--L-"},
    {"a wish to talk", [](Agent& a) { return a.client.request({}, a.now) == Asked::sent; },  //
     "A------", "A------", "A------"},
    {"a wish to stop", [](Agent& a) { return a.client.release(a.now), !a.sent.empty(); },  //
     "-LLLL--", "-LLLL--", "-LLLL--"},
    {"a long silence", [](Agent& a) { return a.wait(1min), true; },  //
     "NNNHVNX", "NNNHVNX", "NNNHVNX"},
    {"release stage 1", [](Agent& a) { return a.client.stop(), a.wait(1min), a.sent.empty(); },
     "XXXXXXX", "XXXXXXX", "XXXXXXX"},
};

std::string outcomes(ClientRole role, const Transitions& row) {
  std::string result;
  for (std::size_t state = 0; state < letters.size(); ++state) {
    Agent agent{role, static_cast<ClientState>(state)};
    const bool taken = row.apply(agent);
    const auto next = static_cast<std::size_t>(agent.client.state());
    const bool untouched = next == state && agent.sent.empty() && agent.notices.empty();
    result += taken ? letters[next] : untouched ? '-' : '?';
  }
  return result;
}

TEST(Client, TakesEveryInputInEveryStateAsItsRoleMust) {
  for (const Transitions& row : transitions) {
    EXPECT_EQ(outcomes(handset, row), row.of_handset) << row.input;
    EXPECT_EQ(outcomes(nw_box, row), row.of_nw_box) << row.input;
    EXPECT_EQ(outcomes(crisis_entity, row), row.of_entity) << row.input;
  }
}

TEST(Client, T11RepeatsTheRequestAndGivesUpAtTheThirdFiring) {
  Agent agent{crisis_entity, pending_request};
  agent.wait(2999ms);
  EXPECT_TRUE(agent.sent == Sent(2, wire::Request{.priority = 2}));
  EXPECT_EQ(agent.client.state(), pending_request);
  agent.wait(1ms);
  EXPECT_EQ(agent.sent.size(), 2);
  EXPECT_EQ(agent.notices, Notices{Notice::no_answer});
}

TEST(Client, APreEmptorOutlastsTheTalkersGrace) {
  Agent agent{crisis_entity};
  agent.client.request({.priority = 3}, agent.now);
  agent.wait(8999ms);
  EXPECT_EQ(agent.client.state(), pending_request);
  agent.wait(1ms);
  EXPECT_EQ(agent.notices, Notices{Notice::no_answer});
}

TEST(Client, T10RepeatsTheReleaseWithTheLastSequenceNumber) {
  Agent agent{nw_box, has_permission};
  agent.client.sent_media(65535);
  agent.client.sent_media(0);
  agent.client.release(agent.now);
  agent.wait(3s);
  EXPECT_TRUE(agent.sent == Sent(3, wire::Release{0}));
  EXPECT_EQ(agent.notices, Notices{Notice::no_answer});

  agent.client.request({}, agent.now);
  agent.client.release(agent.now);
  EXPECT_TRUE(agent.sent.back() == wire::FloorMessage{wire::Release{}});
}

TEST(Client, T12HoldsBackRequestsExceptTheCrisisEntitys) {
  for (const ClientRole role : {handset, nw_box, crisis_entity}) {
    Agent agent{role, has_permission};
    agent.receive(wire::Revoke{Why::too_long, 5});
    agent.client.release(agent.now);
    agent.wait(4999ms);
    EXPECT_EQ(agent.client.request({}, agent.now),
              role == crisis_entity ? Asked::sent : Asked::retry_after);
    agent.wait(1ms);
    EXPECT_EQ(agent.client.request({}, agent.now),
              role == crisis_entity ? Asked::busy : Asked::sent);
  }
}

TEST(Client, T12EndsWithTheAnswerToTheRelease) {
  const auto after = [](ClientRole role, const wire::FloorMessage& answer) {
    Agent agent{role, pending_release};
    agent.receive(wire::Revoke{Why::too_long, 5});
    agent.receive(answer);
    return agent.client.request({}, agent.now);
  };
  EXPECT_EQ(after(nw_box, wire::Idle{}), Asked::sent);
  EXPECT_EQ(after(nw_box, wire::Taken{}), Asked::sent);
  EXPECT_EQ(after(handset, wire::Idle{}), Asked::sent);
  EXPECT_EQ(after(handset, wire::Taken{}), Asked::retry_after);
}

TEST(Client, T13RunsFromTakenAndEachPacketUntilIdle) {
  Agent agent{ue_box};
  agent.receive(wire::Taken{});
  agent.wait(3s);
  agent.client.receive_media(agent.now);
  agent.wait(3999ms);
  EXPECT_TRUE(agent.client.hears_a_burst());
  agent.wait(1ms);
  EXPECT_EQ(agent.notices, (Notices{Notice::taken, Notice::end_of_media}));

  agent.receive(wire::Taken{});
  agent.receive(wire::Idle{});
  EXPECT_EQ(agent.client.deadline(), never);
}

TEST(Client, HasNoT13AndABoxNoGraceOnAFloorOfMessages) {
  Agent agent{nw_box, has_permission, false};
  agent.receive(wire::Revoke{Why::pre_empted});
  EXPECT_TRUE(agent.sent == Sent{wire::Release{}});
  agent.receive(wire::Taken{});
  EXPECT_EQ(agent.client.deadline(), never);
}

TEST(Client, ABoxAsksOnlyAsAnNwBoxInAPairAndForWhatHasNotExpired) {
  Agent ue{ue_box};
  EXPECT_EQ(ue.client.request({}, ue.now), Asked::not_allowed);
  EXPECT_FALSE(ue.receive(wire::Granted{}));

  Agent nw{nw_box};
  EXPECT_EQ(nw.client.request({}, nw.now, nw.now), Asked::expired);
  nw.client.configure({.role = nw_box, .one_to_one = false});
  EXPECT_EQ(nw.client.request({}, nw.now), Asked::not_allowed);
  EXPECT_TRUE(ue.sent.empty() && nw.sent.empty());
}

TEST(Client, AcknowledgesWhatAsksForIt) {
  using wire::Acknowledged;
  Agent agent{ue_box};
  agent.receive(wire::Taken{});
  agent.receive(wire::Taken{.wants_ack = true});
  agent.receive(wire::Connect{});
  agent.receive(wire::Disconnect{});
  EXPECT_TRUE(agent.sent == (Sent{wire::Ack{Acknowledged::taken}, wire::Ack{Acknowledged::connect},
                                  wire::Ack{Acknowledged::disconnect}}));
}

TEST(Client, StaysQueuedForAsLongAsItsQuestionsAreAnswered) {
  Agent agent{handset, queued};
  for (int question = 0; question < 10; ++question) {
    agent.wait(5s);
    agent.receive(wire::QueueStatus{1, 1});
  }
  EXPECT_TRUE(agent.sent == Sent(10, wire::QueueStatusRequest{}));
  EXPECT_EQ(agent.client.state(), queued);
}

}  // namespace
}  // namespace burst::floor
