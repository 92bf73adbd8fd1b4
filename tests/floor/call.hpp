// A session on a virtual clock. Every input returns what the floors sent in answer, as text:
//
//   alice: Granted 30s; bob carol: Taken alice; +4000 all: Idle; video bob: Deny 1
//
// "+4000" is the milliseconds since the wait began, and "all" is everybody on a floor.
#pragma once

#include <gtest/gtest.h>

#include <deque>
#include <string>

#include "burst/floor/floor.hpp"
#include "burst/floor/group.hpp"

// EXPECT_EQ without its templates, which take most of the time to compile and to analyse.
#define EXPECT_TEXT(actual, expected) \
  ::burst::floor::expect_text(actual, expected, __FILE__, __LINE__)

namespace burst::floor {

using namespace std::chrono_literals;

void expect_text(std::string_view actual, std::string_view expected, const char* file, int line);

// Leaves a test the timers that it switches on. A grace cannot be off, so it is long.
inline constexpr Timers no_timers{0s, 0s, 1h, 0s, 0s, 0s, 0s, 0s};

inline constexpr std::uint16_t normal = 1;
inline constexpr std::uint16_t high = 2;
inline constexpr std::uint16_t pre_emptive = 3;

struct Member : Participant {
  std::string name;
  std::string uri;
  Floor* floor = nullptr;
};

class Call : public testing::Test, private Actions {
  // Before the floors, whose lists run through them.
  std::deque<Member> members_;

 public:
  Member& member(const std::string& name, Floor& floor);

  // Opens the audio floor with alice, bob and carol on it.
  std::string open(const Settings& settings = {.timers = no_timers});
  // Adds the video floor, with the same three.
  std::string open_video(Scheme scheme, const Settings& settings = {.timers = no_timers});
  std::string arrange(Scheme scheme, std::initializer_list<Floor*> floors);
  // Negotiates queuing, timestamps and pre-emptive priority for every member made so far.
  void allow_everything();

  std::string join(Member& who, std::optional<wire::Request> implicit = {});
  std::string greet(Member& who, std::optional<wire::Request> implicit = {});
  std::string limit_priority(Member& who, Priority max_priority);
  std::string hold(Member& who, bool is_on_hold);
  std::string leave(Member& who);
  std::string stop();

  // The text begins with "discarded" if the floor did not take the message.
  std::string receive(Member& from, const wire::FloorMessage& message);
  std::string request(Member& from, std::optional<std::uint16_t> priority = {},
                      std::optional<std::uint64_t> ntp_timestamp = {});
  std::string release(Member& from, Sequence last = {});
  std::string ask_position(Member& from);
  // As a worker does it. The text has "forwarded", "held" or "dropped" among the messages.
  std::string media(Member& from, Sequence sequence);
  std::string played_out();
  // A part of a message, with more to come or not. The text begins with "admitted" or "refused".
  std::string chunk(Member& from, bool leaves_unfinished = true);
  std::string last_chunk(Member& from) { return chunk(from, false); }

  // The text begins with "refused" if the override did not apply.
  std::string grant(Member& to);
  std::string revoke(Cause cause = Cause::dispatcher);

  std::string wait(Duration duration);

  // What the last input reported, as "kind/cause member".
  const std::string& events() const { return events_; }
  // As "taken alice [bob carol]": state, talker and queue.
  static std::string status(const Floor& floor);
  Step step() { return {now_, *this, shedding}; }

  Priority shedding{};
  Group group;
  Floor audio{group};
  Floor video{group};
  Member& alice = member("alice", audio);
  Member& bob = member("bob", audio);
  Member& carol = member("carol", audio);
  Member& dave = member("dave", audio);  // Has not joined.
  Member& alice_video = member("alice", video);
  Member& bob_video = member("bob", video);
  Member& carol_video = member("carol", video);

 private:
  void send(Floor& floor, Participant& to, const wire::FloorMessage& message) noexcept override;
  void announce(Floor& floor, const Announcement& announcement) noexcept override;
  void report(Floor& floor, Event event, const Participant* about) noexcept override;

  void write(const Floor& floor, const std::string& to, const wire::FloorMessage& message);
  std::string finish(std::string_view verdict = {});

  Instant now_{1h};
  std::string time_mark_;
  std::string sent_;
  std::string reported_;
  std::string events_;
};

}  // namespace burst::floor
