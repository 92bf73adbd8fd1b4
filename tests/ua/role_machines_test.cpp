// The machines of the two boxes and the crisis entity: what each sends and which timers it runs,
// beyond the changes of state that tests/floor has.
#include <gtest/gtest.h>

#include "burst/floor/client.hpp"
#include "tools/ua/agent/own_ssrc.hpp"

namespace burst::ua {
namespace {

using namespace std::chrono_literals;
using floor::ClientRole;
using floor::ClientState;
using Messages = std::vector<wire::FloorMessage>;

// A machine that has been brought into a state, and what it has sent since.
class Machine final : floor::ClientActions {
 public:
  Machine(ClientRole role, ClientState state, bool carries_rtp = true)
      : client{{.role = role, .carries_rtp = carries_rtp, .one_to_one = true}, *this} {
    if (state == ClientState::releasing) client.stop();
    if (state != ClientState::no_permission) client.request({}, now);
    if (state >= ClientState::has_permission) receive(wire::Granted{});
    if (state == ClientState::pending_revoke) receive(wire::Revoke{wire::RevokeReason::too_long});
    if (state == ClientState::pending_release) client.release(now);
    EXPECT_EQ(client.state(), state);
    sent.clear();
  }

  bool receive(const wire::FloorMessage& message) { return client.receive(message, now); }
  void wait(Duration time) {
    const Instant end = now + time;
    while (client.deadline() <= end) client.expire(now = client.deadline());
    now = end;
  }

  floor::Client client;
  Instant now{};
  Messages sent;

 private:
  void send(const wire::FloorMessage& message) override { sent.push_back(message); }
  void notify(floor::Notice, const wire::FloorMessage*) override {}
};

struct UeBoxInput {
  const char* name;
  bool (*apply)(Machine&);
  bool has_procedure;
};

const UeBoxInput ue_box_inputs[] = {
    {"Taken", [](Machine& m) { return m.receive(wire::Taken{}); }, true},
    {"Idle", [](Machine& m) { return m.receive(wire::Idle{}); }, true},
    {"media", [](Machine& m) { return m.client.receive_media(m.now); }, true},
    {"SEND", [](Machine& m) { return m.client.receive_msrp_send(); }, true},
    {"Granted", [](Machine& m) { return m.receive(wire::Granted{}); }, false},
    {"Deny", [](Machine& m) { return m.receive(wire::Deny{}); }, false},
    {"Revoke", [](Machine& m) { return m.receive(wire::Revoke{}); }, false},
    {"Queue Status",
     [](Machine& m) {
       return m.receive(wire::QueueStatus{1, 1});
     },
     false},
    {"Request", [](Machine& m) { return m.receive(wire::Request{}); }, false},
    {"Release", [](Machine& m) { return m.receive(wire::Release{}); }, false},
    {"Ack", [](Machine& m) { return m.receive(wire::Ack{}); }, false},
};

TEST(RoleMachines, AUeBoxNeverLeavesItsOneStateAndDiscardsWhatHasNoProcedure) {
  for (const bool carries_rtp : {true, false}) {
    for (const UeBoxInput& input : ue_box_inputs) {
      Machine box{ClientRole::ue_box, ClientState::no_permission, carries_rtp};
      EXPECT_EQ(input.apply(box), input.has_procedure) << input.name;
      EXPECT_EQ(box.client.state(), ClientState::no_permission) << input.name;
      box.wait(1min);
      EXPECT_EQ(box.client.state(), ClientState::no_permission) << input.name;
      EXPECT_TRUE(box.sent.empty()) << input.name;
    }
  }
}

TEST(RoleMachines, AUeBoxTakesNothingAndRunsNoTimerAfterReleaseStage1) {
  Machine box{ClientRole::ue_box, ClientState::no_permission};
  box.receive(wire::Taken{});
  box.client.stop();
  for (const UeBoxInput& input : ue_box_inputs) EXPECT_FALSE(input.apply(box)) << input.name;
  EXPECT_FALSE(box.receive(wire::Taken{.wants_ack = true}));
  EXPECT_EQ(box.client.state(), ClientState::releasing);
  EXPECT_EQ(box.client.deadline(), never);
  EXPECT_TRUE(box.sent.empty());
}

constexpr ClientRole sending_roles[] = {ClientRole::nw_box, ClientRole::crisis_entity};
constexpr ClientState states_without_the_floor[] = {
    ClientState::no_permission, ClientState::pending_request, ClientState::pending_revoke,
    ClientState::pending_release};

TEST(RoleMachines, TakenIsAcknowledgedAndLeavesOnlyT13Running) {
  for (const ClientRole role : sending_roles) {
    for (const ClientState state : states_without_the_floor) {
      Machine machine{role, state};
      machine.receive(wire::Taken{.wants_ack = true});
      EXPECT_FALSE(machine.client.may_send());
      EXPECT_EQ(machine.client.deadline(), machine.now + 4s);
      machine.wait(1min);
      EXPECT_TRUE(machine.sent == Messages{wire::Ack{wire::Acknowledged::taken}});
      EXPECT_EQ(machine.client.state(), ClientState::no_permission);
    }
  }
}

TEST(RoleMachines, MediaLeavesAnNwBoxWithOnlyT13Running) {
  for (const ClientState state : states_without_the_floor) {
    Machine box{ClientRole::nw_box, state};
    EXPECT_TRUE(box.client.receive_media(box.now));
    EXPECT_FALSE(box.client.may_send());
    EXPECT_EQ(box.client.deadline(), box.now + 4s);
  }
}

TEST(RoleMachines, IdleAndARequestStopT13) {
  for (const ClientRole role : sending_roles) {
    Machine machine{role, ClientState::no_permission};
    machine.receive(wire::Taken{});
    machine.receive(wire::Idle{});
    EXPECT_EQ(machine.client.deadline(), never);
    machine.receive(wire::Taken{});
    machine.client.request({}, machine.now);
    EXPECT_FALSE(machine.client.hears_a_burst());
    EXPECT_TRUE(machine.sent == Messages{wire::Request{}});
  }
}

TEST(RoleMachines, T11RepeatsARequestUntilItIsAnsweredOrHasFiredThreeTimes) {
  for (const ClientRole role : sending_roles) {
    for (const bool carries_rtp : {true, false}) {
      Machine unanswered{role, ClientState::pending_request, carries_rtp};
      unanswered.wait(3s);
      EXPECT_TRUE(unanswered.sent == Messages(2, wire::Request{}));
      EXPECT_EQ(unanswered.client.state(), ClientState::no_permission);
      for (const auto& answer : Messages{wire::Granted{}, wire::Deny{}}) {
        Machine answered{role, ClientState::pending_request, carries_rtp};
        answered.receive(answer);
        EXPECT_EQ(answered.client.deadline(), never);
        EXPECT_EQ(answered.client.may_send(), std::holds_alternative<wire::Granted>(answer));
      }
    }
  }
}

TEST(RoleMachines, AReleaseNamesTheLastPacketIfThereWasOneAndT10RepeatsIt) {
  for (const ClientRole role : sending_roles) {
    for (const ClientState state : {ClientState::has_permission, ClientState::pending_revoke}) {
      Machine machine{role, state};
      machine.client.sent_media(7);
      machine.client.release(machine.now);
      machine.wait(3s);
      EXPECT_TRUE(machine.sent == Messages(3, wire::Release{7}));
      EXPECT_EQ(machine.client.state(), ClientState::no_permission);
    }
    for (const bool carries_rtp : {true, false}) {
      for (const ClientState state : {ClientState::pending_request, ClientState::has_permission}) {
        Machine machine{role, state, carries_rtp};
        machine.client.release(machine.now);
        machine.wait(3s);
        EXPECT_TRUE(machine.sent == Messages(3, wire::Release{}));
        EXPECT_EQ(machine.client.state(), ClientState::no_permission);
      }
    }
  }
}

TEST(RoleMachines, IdleStopsT10) {
  for (const ClientRole role : sending_roles) {
    for (const bool carries_rtp : {true, false}) {
      Machine machine{role, ClientState::pending_release, carries_rtp};
      machine.receive(wire::Idle{});
      EXPECT_EQ(machine.client.state(), ClientState::no_permission);
      EXPECT_EQ(machine.client.deadline(), never);
    }
  }
}

TEST(RoleMachines, ASendEndsAnNwBoxsRequestOnAFloorOfMessages) {
  Machine box{ClientRole::nw_box, ClientState::pending_request, false};
  EXPECT_TRUE(box.client.receive_msrp_send());
  EXPECT_EQ(box.client.state(), ClientState::no_permission);
  EXPECT_EQ(box.client.deadline(), never);
}

TEST(RoleMachines, ARevokeDuringAReleaseStartsAnNwBoxsT12) {
  Machine box{ClientRole::nw_box, ClientState::pending_release};
  box.receive(wire::Revoke{wire::RevokeReason::too_long, 5});
  box.wait(4999ms);
  EXPECT_EQ(box.client.request({}, box.now), floor::Asked::retry_after);
  box.wait(1ms);
  EXPECT_EQ(box.client.request({}, box.now), floor::Asked::sent);
}

// All ones at first, and then the next smaller number each time.
struct Countdown {
  using result_type = std::uint32_t;
  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return wire::ssrc_unknown; }
  result_type operator()() { return next--; }

  result_type next = max();
};

TEST(RoleMachines, AnAgentsSsrcIsNeverAllOnes) {
  Countdown generator;
  for (int draw = 0; draw < 3; ++draw) EXPECT_NE(draw_ssrc(generator), wire::ssrc_unknown);
}

}  // namespace
}  // namespace burst::ua
