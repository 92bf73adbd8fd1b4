// Every state of the general (G:) machine against every input. A clause is one of User Plane 6.4.4
// or System Description 4.28, or a standing of the per-client (U:) machine.
#include "tests/floor/table.hpp"

namespace burst::floor {
namespace {

std::string send_server_messages(Call& call) {
  const wire::FloorMessage messages[] = {wire::Granted{},     wire::Taken{},      wire::Deny{},
                                         wire::Idle{},        wire::Revoke{},     wire::Ack{},
                                         wire::QueueStatus{}, wire::Disconnect{}, wire::Connect{}};
  // All but Request, Release and Queue Status Request. No floor asks for the Ack.
  static_assert(std::extent_v<decltype(messages)> + 3 == std::variant_size_v<wire::FloorMessage>);
  std::string first = call.receive(call.alice, messages[0]);
  for (const wire::FloorMessage& message : messages) {
    EXPECT_TEXT(call.receive(call.alice, message), first);
    EXPECT_TEXT(call.receive(call.bob, message), first);
  }
  return first;
}

std::string request_at_most(Call& call, Priority max_priority) {
  call.bob.profile.max_priority = max_priority;
  return call.request(call.bob, pre_emptive);
}

// The talker, present or last, is alice. Her last packet was 10; a pending Release names 12.
constexpr Input inputs[] = {
    {"talker_request", [](Call& c) { return c.request(c.alice); }},
    {"other_request", [](Call& c) { return c.request(c.bob); }},
    {"queuing_request",
     [](Call& c) {
       c.bob.profile.queuing = true;
       return c.request(c.bob);
     }},
    {"listen_only_request", [](Call& c) { return request_at_most(c, Priority::listen_only); }},
    {"pre_emptive_request", [](Call& c) { return request_at_most(c, Priority::pre_emptive); }},
    {"release_ahead", [](Call& c) { return c.release(c.alice, 11); }},
    {"release_reached", [](Call& c) { return c.release(c.alice, 10); }},
    {"release_passed", [](Call& c) { return c.release(c.alice, 9); }},
    {"release_unnumbered", [](Call& c) { return c.release(c.alice); }},
    {"other_release", [](Call& c) { return c.release(c.bob); }},
    {"position_request", [](Call& c) { return c.ask_position(c.bob); }},
    {"server_messages", send_server_messages},
    {"media_11", [](Call& c) { return c.media(c.alice, 11); }},
    {"media_12", [](Call& c) { return c.media(c.alice, 12); }},
    {"media_13", [](Call& c) { return c.media(c.alice, 13); }},
    {"media_unnumbered", [](Call& c) { return c.media(c.alice, {}); }},
    {"other_media", [](Call& c) { return c.media(c.bob, 12); }},
    {"t1", wait_a_second, &Timers::end_of_media},
    {"t2", wait_a_second, &Timers::stop_talking},
    {"t3", wait_a_second, &Timers::grace},
    {"t4", wait_a_second, &Timers::inactivity},
    {"t7", wait_a_second, &Timers::repeat_idle},
    {"t8", wait_a_second, &Timers::repeat_revoke},
    {"t9", wait_a_second, &Timers::retry_after},
    {"t20", wait_a_second, &Timers::repeat_granted},
    {"join", [](Call& c) { return c.join(c.dave); }},
    {"join_requesting", [](Call& c) { return c.join(c.dave, wire::Request{}); }},
    {"talker_leaves", [](Call& c) { return c.leave(c.alice); }},
    {"other_leaves", [](Call& c) { return c.leave(c.bob); }},
    {"all_others_leave",
     [](Call& c) {
       const std::string sent = c.leave(c.bob);
       return sent + c.leave(c.carol);
     }},
    {"congestion", [](Call& c) { return c.revoke(Cause::congestion); }},
    {"dispatcher_grant", [](Call& c) { return c.grant(c.bob); }},
    {"dispatcher_revoke", [](Call& c) { return c.revoke(); }},
    {"stop", [](Call& c) { return c.stop(); }},
};

constexpr Cell cells[] = {
    {"idle", "talker_request", "6.4.4.2.2", "taken", "alice: Granted; bob carol: Taken alice"},
    {"idle", "other_request", "6.4.4.2.2", "taken", "bob: Granted; alice carol: Taken bob"},
    {"idle", "queuing_request", "6.4.4.2.2", "taken", "bob: Granted; alice carol: Taken bob"},
    {"idle", "listen_only_request", "6.4.4.2.2", "idle", "bob: Deny 5"},
    {"idle", "pre_emptive_request", "6.4.4.2.2", "taken", "bob: Granted; alice carol: Taken bob"},
    {"idle", "release_ahead", "U: not talking", "idle", "alice: Idle"},
    {"idle", "release_reached", "U: not talking", "idle", "alice: Idle"},
    {"idle", "release_passed", "U: not talking", "idle", "alice: Idle"},
    {"idle", "release_unnumbered", "U: not talking", "idle", "alice: Idle"},
    {"idle", "other_release", "U: not talking", "idle", "bob: Idle"},
    {"idle", "position_request", "4.28", "idle", "bob: Position 0"},
    {"idle", "server_messages", "6.4.4", "idle", "discarded"},
    {"idle", "media_11", "U: not talking", "idle", "dropped; alice: Revoke 3"},
    {"idle", "media_12", "U: not talking", "idle", "dropped; alice: Revoke 3"},
    {"idle", "media_13", "U: not talking", "idle", "dropped; alice: Revoke 3"},
    {"idle", "media_unnumbered", "U: not talking", "idle", "dropped; alice: Revoke 3"},
    {"idle", "other_media", "U: not talking", "idle", "dropped; bob: Revoke 3"},
    {"idle", "t1", "6.4.4.2", "idle", ""},
    {"idle", "t2", "6.4.4.2", "idle", ""},
    {"idle", "t3", "6.4.4.5.3", "idle", ""},
    {"idle", "t4", "6.4.4.2.4", "releasing", ""},
    {"idle", "t7", "6.4.4.2.3", "idle", "+1000 all: Idle"},
    {"idle", "t8", "6.4.4.2", "idle", ""},
    {"idle", "t9", "U: penalty", "idle", "+1000 carol: Idle"},
    {"idle", "t20", "6.4.4.2", "idle", ""},
    {"idle", "join", "6.4.4.6.3", "idle", "dave: Idle"},
    {"idle", "join_requesting", "6.4.4.2.2", "taken", "dave: Granted; alice bob carol: Taken dave"},
    {"idle", "talker_leaves", "6.4.4.6.4", "idle", ""},
    {"idle", "other_leaves", "6.4.4.6.4", "idle", ""},
    {"idle", "all_others_leave", "6.4.4.6.4", "idle", ""},
    {"idle", "congestion", "6.4.4.2", "idle", "refused"},
    {"idle", "dispatcher_grant", "6.4.4.3.1", "taken", "bob: Granted; alice carol: Taken bob"},
    {"idle", "dispatcher_revoke", "6.4.4.2", "idle", "refused"},
    {"idle", "stop", "6.4.4.6.2", "releasing", ""},

    {"taken", "talker_request", "6.4.4.3.7", "taken", "alice: Granted"},
    {"taken", "other_request", "4.28", "taken", "bob: Deny 1"},
    {"taken", "queuing_request", "4.28", "taken", "bob: Position 1 p1"},
    {"taken", "listen_only_request", "U: not talking", "taken", "bob: Deny 5"},
    {"taken", "pre_emptive_request", "6.4.4.3.6", "pending_revoke", "alice: Revoke 4"},
    {"taken", "release_ahead", "6.4.4.3.5", "pending_release", ""},
    {"taken", "release_reached", "6.4.4.3.5", "idle", "all: Idle"},
    {"taken", "release_passed", "6.4.4.3.5", "idle", "all: Idle"},
    {"taken", "release_unnumbered", "6.4.4.3.5", "idle", "all: Idle"},
    {"taken", "other_release", "U: not talking", "taken", "bob: Taken alice"},
    {"taken", "position_request", "4.28", "taken", "bob: Position 0"},
    {"taken", "server_messages", "6.4.4", "taken", "discarded"},
    {"taken", "media_11", "6.4.4.3.4", "taken", "forwarded"},
    {"taken", "media_12", "6.4.4.3.4", "taken", "forwarded"},
    {"taken", "media_13", "6.4.4.3.4", "taken", "forwarded"},
    {"taken", "media_unnumbered", "6.4.4.3.4", "taken", "forwarded"},
    {"taken", "other_media", "U: not talking", "taken", "dropped; bob: Revoke 3"},
    {"taken", "t1", "6.4.4.3.2", "idle", "+1000 all: Idle"},
    {"taken", "t2", "6.4.4.3.3", "pending_revoke", "+1000 alice: Revoke 2"},
    {"taken", "t3", "6.4.4.3", "taken", ""},
    {"taken", "t4", "6.4.4.2.2", "taken", ""},
    {"taken", "t7", "6.4.4.2.2", "taken", ""},
    {"taken", "t8", "6.4.4.3", "taken", ""},
    {"taken", "t9", "U: penalty", "taken", ""},
    {"taken", "t20", "6.4.4.2.5", "taken", "+1000 alice: Granted"},
    {"taken", "join", "6.4.4.6.3", "taken", "dave: Taken alice"},
    {"taken", "join_requesting", "6.4.4.6.3", "taken", "dave: Deny 1; dave: Taken alice"},
    {"taken", "talker_leaves", "6.4.4.6.4", "idle", "all: Idle"},
    {"taken", "other_leaves", "6.4.4.6.4", "taken", ""},
    {"taken", "all_others_leave", "4.28", "pending_revoke", "alice: Revoke 1"},
    {"taken", "congestion", "6.4.4.3.8", "pending_revoke", "alice: Revoke 6"},
    {"taken", "dispatcher_grant", "6.4.4.5.1", "pending_revoke", "alice: Revoke 4"},
    {"taken", "dispatcher_revoke", "6.4.4.5.1", "pending_revoke", "alice: Revoke 4"},
    {"taken", "stop", "6.4.4.6.2", "releasing", ""},

    {"pending_release", "talker_request", "6.4.4", "pending_release", "discarded"},
    {"pending_release", "other_request", "4.28", "pending_release", "bob: Deny 1"},
    {"pending_release", "queuing_request", "4.28", "pending_release", "bob: Position 1 p1"},
    {"pending_release", "listen_only_request", "U: not talking", "pending_release", "bob: Deny 5"},
    {"pending_release", "pre_emptive_request", "6.4.4.3.6", "pending_revoke", "alice: Revoke 4"},
    {"pending_release", "release_ahead", "6.4.4", "pending_release", "discarded"},
    {"pending_release", "release_reached", "6.4.4", "pending_release", "discarded"},
    {"pending_release", "release_passed", "6.4.4", "pending_release", "discarded"},
    {"pending_release", "release_unnumbered", "6.4.4", "pending_release", "discarded"},
    {"pending_release", "other_release", "U: not talking", "pending_release", "bob: Taken alice"},
    {"pending_release", "position_request", "4.28", "pending_release", "bob: Position 0"},
    {"pending_release", "server_messages", "6.4.4", "pending_release", "discarded"},
    {"pending_release", "media_11", "6.4.4.4.3", "pending_release", "forwarded"},
    {"pending_release", "media_12", "6.4.4.4.2", "idle", "forwarded; all: Idle"},
    {"pending_release", "media_13", "6.4.4.4.2", "idle", "forwarded; all: Idle"},
    {"pending_release", "media_unnumbered", "6.4.4.4.3", "pending_release", "forwarded"},
    {"pending_release", "other_media", "U: not talking", "pending_release",
     "dropped; bob: Revoke 3"},
    {"pending_release", "t1", "6.4.4.4.4", "idle", "+1000 all: Idle"},
    {"pending_release", "t2", "6.4.4.4.5", "idle", "+1000 all: Idle"},
    {"pending_release", "t3", "6.4.4.4", "pending_release", ""},
    {"pending_release", "t4", "6.4.4.4", "pending_release", ""},
    {"pending_release", "t7", "6.4.4.4", "pending_release", ""},
    {"pending_release", "t8", "6.4.4.4", "pending_release", ""},
    {"pending_release", "t9", "U: penalty", "pending_release", ""},
    {"pending_release", "t20", "6.4.4.4", "pending_release", ""},
    {"pending_release", "join", "6.4.4.6.3", "pending_release", "dave: Taken alice"},
    {"pending_release", "join_requesting", "6.4.4.6.3", "pending_release",
     "dave: Deny 1; dave: Taken alice"},
    {"pending_release", "talker_leaves", "6.4.4.6.4", "idle", "all: Idle"},
    {"pending_release", "other_leaves", "6.4.4.6.4", "pending_release", ""},
    {"pending_release", "all_others_leave", "6.4.4.6.4", "pending_release", ""},
    {"pending_release", "congestion", "6.4.4.3.8", "pending_revoke", "alice: Revoke 6"},
    {"pending_release", "dispatcher_grant", "6.4.4.5.1", "pending_revoke", "alice: Revoke 4"},
    {"pending_release", "dispatcher_revoke", "6.4.4.5.1", "pending_revoke", "alice: Revoke 4"},
    {"pending_release", "stop", "6.4.4.6.2", "releasing", ""},

    {"pending_revoke", "talker_request", "6.4.4", "pending_revoke", "discarded"},
    {"pending_revoke", "other_request", "4.28", "pending_revoke", "bob: Deny 1"},
    {"pending_revoke", "queuing_request", "4.28", "pending_revoke", "bob: Position 1 p1"},
    {"pending_revoke", "listen_only_request", "U: not talking", "pending_revoke", "bob: Deny 5"},
    {"pending_revoke", "pre_emptive_request", "U: not talking", "pending_revoke", ""},
    {"pending_revoke", "release_ahead", "6.4.4.5.3", "pending_revoke", ""},
    {"pending_revoke", "release_reached", "6.4.4.5.3", "idle", "all: Idle"},
    {"pending_revoke", "release_passed", "6.4.4.5.3", "idle", "all: Idle"},
    {"pending_revoke", "release_unnumbered", "6.4.4.5.3", "idle", "all: Idle"},
    {"pending_revoke", "other_release", "U: not talking", "pending_revoke", "bob: Taken alice"},
    {"pending_revoke", "position_request", "4.28", "pending_revoke", "bob: Position 0"},
    {"pending_revoke", "server_messages", "6.4.4", "pending_revoke", "discarded"},
    {"pending_revoke", "media_11", "6.4.4.5.2", "pending_revoke", "forwarded"},
    {"pending_revoke", "media_12", "6.4.4.5.2", "pending_revoke", "forwarded"},
    {"pending_revoke", "media_13", "6.4.4.5.2", "pending_revoke", "forwarded"},
    {"pending_revoke", "media_unnumbered", "6.4.4.5.2", "pending_revoke", "forwarded"},
    {"pending_revoke", "other_media", "U: not talking", "pending_revoke", "dropped; bob: Revoke 3"},
    {"pending_revoke", "t1", "6.4.4.5", "pending_revoke", ""},
    {"pending_revoke", "t2", "6.4.4.5", "pending_revoke", ""},
    {"pending_revoke", "t3", "6.4.4.5.5", "idle", "+1000 all: Idle"},
    {"pending_revoke", "t4", "6.4.4.5", "pending_revoke", ""},
    {"pending_revoke", "t7", "6.4.4.5", "pending_revoke", ""},
    {"pending_revoke", "t8", "U: being revoked", "pending_revoke", "+1000 alice: Revoke 4"},
    {"pending_revoke", "t9", "U: penalty", "pending_revoke", ""},
    {"pending_revoke", "t20", "6.4.4.5", "pending_revoke", ""},
    {"pending_revoke", "join", "6.4.4.6.3", "pending_revoke", "dave: Taken alice"},
    {"pending_revoke", "join_requesting", "6.4.4.6.3", "pending_revoke",
     "dave: Deny 1; dave: Taken alice"},
    {"pending_revoke", "talker_leaves", "6.4.4.6.4", "idle", "all: Idle"},
    {"pending_revoke", "other_leaves", "6.4.4.6.4", "pending_revoke", ""},
    {"pending_revoke", "all_others_leave", "6.4.4.6.4", "pending_revoke", ""},
    {"pending_revoke", "congestion", "6.4.4.5", "pending_revoke", ""},
    {"pending_revoke", "dispatcher_grant", "6.4.4.5", "pending_revoke", ""},
    {"pending_revoke", "dispatcher_revoke", "6.4.4.5", "pending_revoke", ""},
    {"pending_revoke", "stop", "6.4.4.6.2", "releasing", ""},

    {"releasing", "talker_request", "6.4.4.6.2", "releasing", "discarded"},
    {"releasing", "other_request", "6.4.4.6.2", "releasing", "discarded"},
    {"releasing", "queuing_request", "6.4.4.6.2", "releasing", "discarded"},
    {"releasing", "listen_only_request", "6.4.4.6.2", "releasing", "discarded"},
    {"releasing", "pre_emptive_request", "6.4.4.6.2", "releasing", "discarded"},
    {"releasing", "release_ahead", "6.4.4.6.2", "releasing", "discarded"},
    {"releasing", "release_reached", "6.4.4.6.2", "releasing", "discarded"},
    {"releasing", "release_passed", "6.4.4.6.2", "releasing", "discarded"},
    {"releasing", "release_unnumbered", "6.4.4.6.2", "releasing", "discarded"},
    {"releasing", "other_release", "6.4.4.6.2", "releasing", "discarded"},
    {"releasing", "position_request", "6.4.4.6.2", "releasing", "discarded"},
    {"releasing", "server_messages", "6.4.4.6.2", "releasing", "discarded"},
    {"releasing", "media_11", "6.4.4.6.2", "releasing", "dropped"},
    {"releasing", "media_12", "6.4.4.6.2", "releasing", "dropped"},
    {"releasing", "media_13", "6.4.4.6.2", "releasing", "dropped"},
    {"releasing", "media_unnumbered", "6.4.4.6.2", "releasing", "dropped"},
    {"releasing", "other_media", "6.4.4.6.2", "releasing", "dropped"},
    {"releasing", "t1", "6.4.4.6.2", "releasing", ""},
    {"releasing", "t2", "6.4.4.6.2", "releasing", ""},
    {"releasing", "t3", "6.4.4.6.2", "releasing", ""},
    {"releasing", "t4", "6.4.4.6.2", "releasing", ""},
    {"releasing", "t7", "6.4.4.6.2", "releasing", ""},
    {"releasing", "t8", "6.4.4.6.2", "releasing", ""},
    {"releasing", "t9", "6.4.4.6.2", "releasing", ""},
    {"releasing", "t20", "6.4.4.6.2", "releasing", ""},
    {"releasing", "join", "6.4.4.6.2", "releasing", ""},
    {"releasing", "join_requesting", "6.4.4.6.2", "releasing", ""},
    {"releasing", "talker_leaves", "6.4.4.6.2", "releasing", ""},
    {"releasing", "other_leaves", "6.4.4.6.2", "releasing", ""},
    {"releasing", "all_others_leave", "6.4.4.6.2", "releasing", ""},
    {"releasing", "congestion", "6.4.4.6.2", "releasing", "refused"},
    {"releasing", "dispatcher_grant", "6.4.4.6.2", "releasing", "refused"},
    {"releasing", "dispatcher_revoke", "6.4.4.6.2", "releasing", "refused"},
    {"releasing", "stop", "6.4.4.6.2", "releasing", ""},
};

struct GeneralMachine : TableTest {
  // By a way that starts the input's timer, so that one which was not stopped shows.
  void reach(std::string_view state, const Input& input) {
    Settings settings = input.settings();
    settings.on_inactivity = InactivityPolicy::release_floor;
    open(settings);
    alice.profile.queuing = true;
    request(carol);
    request(alice);
    if (input.timer == &Timers::retry_after) revoke(Cause::too_long);
    release(carol);
    if (input.timer != &Timers::repeat_granted) media(alice, 10);

    if (state == "pending_release") release(alice, 12);
    if (state == "pending_revoke" || state == "idle") revoke();
    if (state == "idle") release(alice);
    if (state == "releasing") stop();
  }
};

TEST_P(GeneralMachine, Cell) {
  const Input& input = input_among(inputs);
  reach(GetParam().state, input);
  EXPECT_TEXT(name_of(audio.state()), GetParam().state);
  EXPECT_TEXT(input.apply(*this), GetParam().sent);
  EXPECT_TEXT(name_of(audio.state()), GetParam().next);
}

INSTANTIATE_TEST_SUITE_P(, GeneralMachine, testing::ValuesIn(cells), cell_name);

TEST(GeneralMachineTable, HasEveryStateAgainstEveryInput) {
  expect_complete(cells, names<State>, inputs);
}

}  // namespace
}  // namespace burst::floor
