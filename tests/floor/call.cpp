#include "tests/floor/call.hpp"

#include <utility>

#include "burst/overloaded.hpp"

namespace burst::floor {
namespace {

using std::to_string;

void append(std::string& list, std::string_view separator, std::string_view item) {
  if (!list.empty() && !item.empty()) list += separator;
  list += item;
}

const std::string& name(const Participant& participant) {
  return static_cast<const Member&>(participant).name;
}

template <class T>
std::string field(const char* label, const std::optional<T>& value) {
  return value ? std::string{" "} + label + "=" + to_string(*value) : "";
}

std::string phrase(std::string_view text) {
  return text.empty() ? "" : " '" + std::string{text} + "'";
}

std::string describe(const wire::Taken& taken) {
  // The URI shows unless it is the one that goes with the name.
  std::string text = "Taken";
  append(text, " ", taken.name);
  if (taken.uri != "sip:" + std::string{taken.name}) append(text, " ", taken.uri);
  if (taken.talker_ssrc != wire::ssrc_unknown) text += " ssrc=" + to_string(taken.talker_ssrc);
  if (taken.wants_ack) text += " ack";
  if (taken.privacy) text += " private";
  return text + phrase(taken.anonymous_identity) + field("count", taken.participants) +
         field("lifetime", taken.media_lifetime_s);
}

std::string describe(const wire::FloorMessage& message) {
  const Overloaded text{
      [](const wire::Granted& granted) {
        const bool unlimited = granted.stop_talking_s == wire::stop_talking_unlimited;
        return (unlimited ? "Granted" : "Granted " + to_string(granted.stop_talking_s) + "s") +
               field("count", granted.participants) + field("alert", granted.alert_margin_s);
      },
      [](const wire::Taken& taken) { return describe(taken); },
      [](const wire::Deny& deny) {
        return "Deny " + to_string(static_cast<int>(deny.reason)) + phrase(deny.phrase);
      },
      [](const wire::Idle&) { return std::string{"Idle"}; },
      [](const wire::Revoke& revoke) {
        return "Revoke " + to_string(static_cast<int>(revoke.reason)) +
               (revoke.retry_after_s == 0 ? "" : " retry=" + to_string(revoke.retry_after_s)) +
               phrase(revoke.phrase);
      },
      [](const wire::QueueStatus& status) {
        return "Position " + to_string(status.position) +
               (status.priority == 0 ? "" : " p" + to_string(status.priority));
      },
      [](const auto&) { return std::string{"a message that no floor sends"}; },
  };
  return std::visit(text, message);
}

}  // namespace

void expect_text(std::string_view actual, std::string_view expected, const char* file, int line) {
  if (actual == expected) return;
  ADD_FAILURE_AT(file, line) << "  actual: " << actual << "\nexpected: " << expected;
}

Member& Call::member(const std::string& name, Floor& floor) {
  Member& made = members_.emplace_back();
  made.name = name;
  made.uri = "sip:" + name;
  made.floor = &floor;
  made.profile = {.uri = made.uri, .name = made.name};
  return made;
}

std::string Call::open(const Settings& settings) {
  audio.open(settings, step());
  arrange(Scheme::parallel, {&audio});
  for (Member* each : {&alice, &bob, &carol}) audio.join(*each);
  for (Member* each : {&alice, &bob, &carol}) audio.greet(*each, {}, step());
  return finish();
}

std::string Call::open_video(Scheme scheme, const Settings& settings) {
  video.open(settings, step());
  arrange(scheme, {&audio, &video});
  for (Member* each : {&alice_video, &bob_video, &carol_video}) video.join(*each);
  for (Member* each : {&alice_video, &bob_video, &carol_video}) video.greet(*each, {}, step());
  return finish();
}

std::string Call::arrange(Scheme scheme, std::initializer_list<Floor*> floors) {
  group.arrange(scheme, floors, step());
  return finish();
}

void Call::allow_everything() {
  for (Member& each : members_) {
    each.profile.queuing = true;
    each.profile.timestamps = true;
    each.profile.max_priority = Priority::pre_emptive;
  }
}

std::string Call::join(Member& who, std::optional<wire::Request> implicit) {
  who.floor->join(who);
  return greet(who, implicit);
}

std::string Call::greet(Member& who, std::optional<wire::Request> implicit) {
  who.floor->greet(who, implicit, step());
  return finish();
}

std::string Call::limit_priority(Member& who, Priority max_priority) {
  Profile profile = who.profile;
  profile.max_priority = max_priority;
  who.floor->update(who, profile, step());
  return finish();
}

std::string Call::hold(Member& who, bool is_on_hold) {
  Profile profile = who.profile;
  profile.listens = !is_on_hold;
  who.floor->update(who, profile, step());
  return finish();
}

std::string Call::leave(Member& who) {
  who.floor->leave(who, step());
  // Its owner frees it next.
  EXPECT_FALSE(who.queued() || who.in_penalty() || who.floor->talker() == &who);
  return finish();
}

std::string Call::stop() {
  group.stop(Cause::stopped, step());
  return finish();
}

std::string Call::receive(Member& from, const wire::FloorMessage& message) {
  return finish(from.floor->receive(from, message, step()) ? "" : "discarded");
}

std::string Call::request(Member& from, std::optional<std::uint16_t> priority,
                          std::optional<std::uint64_t> ntp_timestamp) {
  return receive(from, wire::Request{priority, ntp_timestamp});
}

std::string Call::release(Member& from, Sequence last) {
  return receive(from, wire::Release{last});
}

std::string Call::ask_position(Member& from) { return receive(from, wire::QueueStatusRequest{}); }

std::string Call::media(Member& from, Sequence sequence) {
  const Instant deadline = group.deadline();
  if (from.floor->admit_steady(&from, sequence, now_)) {
    EXPECT_TRUE(group.deadline() >= deadline);
    return finish("forwarded");
  }
  if (!from.floor->admit(from, sequence, step())) return finish("dropped");
  append(sent_, "; ", from.floor->playout() == Playout::live ? "forwarded" : "held");
  from.floor->forwarded(step());
  return finish();
}

std::string Call::chunk(Member& from, bool leaves_unfinished) {
  const bool admitted = from.floor->admit_message(from, leaves_unfinished, step());
  return finish(admitted ? "admitted" : "refused");
}

std::string Call::played_out() {
  audio.played_out(step());
  return finish();
}

std::string Call::grant(Member& to) { return finish(to.floor->grant(to, step()) ? "" : "refused"); }

std::string Call::revoke(Cause cause) {
  return finish(audio.revoke(cause, step()) ? "" : "refused");
}

std::string Call::wait(Duration duration) {
  const Instant start = now_;
  while (group.deadline() <= start + duration) {
    now_ = std::max(now_, group.deadline());
    time_mark_ = std::string{"+"}.append(to_string((now_ - start) / 1ms)).append(" ");
    group.expire(step());
    if (group.deadline() <= now_) throw std::logic_error{"expire() left a timer due"};
  }
  time_mark_.clear();
  now_ = start + duration;
  return finish();
}

std::string Call::status(const Floor& floor) {
  std::string text{name_of(floor.state())};
  if (floor.talker()) append(text, " ", name(*floor.talker()));
  std::string queue;
  for (const Participant& waiting : floor.queue()) append(queue, " ", name(waiting));
  return queue.empty() ? text : text + " [" + queue + "]";
}

void Call::send(Floor& floor, Participant& to, const wire::FloorMessage& message) noexcept {
  EXPECT_TRUE(static_cast<Member&>(to).floor == &floor && is_listed<OnFloor>(to));
  write(floor, name(to), message);
}

void Call::announce(Floor& floor, const Announcement& announcement) noexcept {
  for (const bool wants_ack : {false, true}) {
    wire::FloorMessage expected = announcement.message;
    if (auto* const taken = std::get_if<wire::Taken>(&expected)) taken->wants_ack = wants_ack;
    std::string reached;
    std::size_t count = 0;
    for (const Participant& to : floor.participants()) {
      const auto message = announcement.for_participant(to);
      const auto* const taken = message ? std::get_if<wire::Taken>(&*message) : nullptr;
      if (!message || (taken && taken->wants_ack) != wants_ack) continue;
      EXPECT_TEXT(describe(*message), describe(expected));
      append(reached, " ", name(to));
      ++count;
    }
    const bool all = count > 1 && count == floor.participants().size();
    if (count > 0) write(floor, all ? "all" : reached, expected);
  }
}

void Call::report(Floor& floor, Event event, const Participant* about) noexcept {
  std::string text = &floor == &video ? "video " : "";
  text.append(name_of(event.kind)).append("/").append(name_of(event.cause));
  if (about) append(text, " ", name(*about));
  append(reported_, "; ", text);
}

void Call::write(const Floor& floor, const std::string& to, const wire::FloorMessage& message) {
  const char* label = &floor == &video ? "video " : "";
  append(sent_, "; ", std::exchange(time_mark_, {}) + label + to + ": " + describe(message));
}

std::string Call::finish(std::string_view verdict) {
  events_ = std::exchange(reported_, {});
  std::string text{verdict};
  append(text, "; ", std::exchange(sent_, {}));
  return text;
}

}  // namespace burst::floor
