#include "bench/busy_hour/groups.hpp"

#include <fmt/core.h>

#include "bench/site.hpp"
#include "burst/wire/client_dialect.hpp"

namespace burst::bench {
namespace {

using namespace std::chrono_literals;
using floor::EventKind;

constexpr Duration burst_min = 1s, burst_max = 5s, pause_min = 200ms, pause_max = 3800ms;
constexpr Duration grant_to_voice = 100ms;
constexpr double contended_share = 0.2;
// Reports and keep-alives are each member's, and visits each group's.
constexpr Duration report_interval = 5s, keep_alive_interval = 15s, visit_interval = 100s;
// Smaller runs have no large group, whose share of the load would be far too great.
constexpr unsigned groups_with_a_large_one = 10'000;
constexpr std::uint32_t first_visitor = 0x80'0000;
// The worker's clock stands still during a turn, so a timer starts this much early or late at most.
constexpr Duration timer_slack = 20ms;

constexpr double steps_in(Duration interval) { return 1.0 * (interval / Groups::step_time); }

// A quarter of the groups speak each dialect, and the last quarter mix them.
wire::Dialect dialect_of(std::uint32_t group, unsigned member) {
  return static_cast<wire::Dialect>(group % 4 < 3 ? group % 4 : member % 3);
}

bool can_queue(unsigned member) { return member % 2 == 0; }

}  // namespace

void Groups::open_next(control::Registry& registry, Instant now) {
  const auto number = static_cast<std::uint32_t>(groups_.size());
  const bool is_large = number == 0 && shape_.count >= groups_with_a_large_one;
  Group& group = groups_.emplace_back(
      Group{.number = number,
            .first_member = static_cast<std::uint32_t>(ports_.size()),
            .members = static_cast<std::uint16_t>(is_large ? members_of_largest : members_usual),
            .offset = between({}, step_time - 1ns),
            .idle_since = now});

  control::SessionEdit edit{session_spec(number + 1)};
  for (unsigned member = 0; member < group.members; ++member) {
    auto spec = member_spec(group.first_member + member);
    spec->protocol = dialect_of(number, member);
    spec->floors.front().queuing = can_queue(member);
    edit.members.push_back({std::to_string(member), std::move(spec)});
  }
  const control::SessionRecord& session = registry.edit(std::to_string(number), std::move(edit));
  for (unsigned member = 0; member < group.members; ++member) {
    const auto& legs = session.find_member(std::to_string(member))->legs;
    ports_.push_back({legs[0].route.local_port, legs[1].route.local_port});
  }
  tell(group, 0, expected_.other_frames);
  if (!are_all_open()) return;

  // So many talk at any time, and all of those begin within the first half second.
  const double talking_share = 1.0 * (burst_min + burst_max).count() /
                               (burst_min + burst_max + pause_min + pause_max).count();
  for (Group& each : groups_) {
    const bool talks = !shape_.take_turns || happens(talking_share);
    each.phase_ends = now + between({}, talks ? Duration{500ms} : pause_max);
  }
  std::ranges::sort(groups_, {}, &Group::offset);
}

void Groups::play(Instant from, Instant until, Arrivals& arrivals, std::deque<Visit>& visits) {
  arrivals_ = &arrivals;
  // Visits come first, since the control thread may take its time over each.
  const double visits_due = 1.0 * groups_.size() * (until - from).count() / visit_interval.count();
  for (unsigned n = 0; n < visits_due; ++n) {
    now_ = from + std::chrono::duration_cast<Duration>((until - from) * (n / visits_due));
    visit(any_group(), visits);
  }
  for (Instant start = from; start < until; start += step_time) {
    for (Group& group : groups_) {
      now_ = start + group.offset;
      step(group);
      // Not this group's, which its voice has just brought into the cache.
      if (happens(members_usual / steps_in(report_interval))) report(any_group());
      if (happens(members_usual / steps_in(keep_alive_interval))) keep_alive(any_group());
    }
  }
}

void Groups::step(Group& group) {
  const bool is_over = now_ >= group.phase_ends;
  switch (group.phase) {
    case Phase::idle:
      if (is_over) request(group);
      break;
    case Phase::granted:
      if (!is_over) break;
      group.phase = Phase::talking;
      if (shape_.take_turns) {
        // A first burst is joined in its middle, as if the groups had been talking all along.
        group.phase_ends = now_ + between(group.sequence == 0 ? step_time : burst_min, burst_max);
        if (happens(contended_share)) group.contention_at = now_ + (group.phase_ends - now_) / 2;
      } else {
        group.phase_ends = never;
      }
      talk(group);
      break;
    case Phase::talking:
      if (now_ >= group.contention_at) contend(group);
      is_over ? release(group) : talk(group);
  }
}

void Groups::request(Group& group) {
  const Bounds repeats = repeats_of_idle(group, now_);
  expected_.other_frames.add(repeats.least, repeats.most);
  const std::uint16_t member = any_member(group);
  send_floor_message(group, member, wire::Request{}, Timed::granted);
  begin_burst(group, member);
}

void Groups::begin_burst(Group& group, std::uint16_t talker) {
  group.talker = talker;
  group.talkers_relay_port = ports_[group.first_member + talker].audio;
  group.phase = Phase::granted;
  group.phase_ends = now_ + grant_to_voice;
  expected_.floor_events[EventKind::granted].add();
  tell(group, 0, expected_.other_frames);
}

void Groups::talk(Group& group) {
  std::array<std::uint8_t, 44> rtp{};  // AMR-WB at 12.65 kbit/s.
  const Sender from = sender(group, group.talker, false);
  ++group.sequence;
  store_be32(rtp.data(), 0x8060'0000U | group.sequence);
  store_be32(&rtp[4], 320U * group.sequence);
  store_be32(&rtp[wire::rtp_ssrc_offset], from.ssrc);
  // A large group's copies are spread over later turns.
  arrivals_->add(now_, from, rtp,
                 group.members > fan_out_slice ? Timed::nothing : Timed::last_copy);
  expected_.outcomes[Outcome::media].add();
  tell(group, 1, expected_.copies);
}

void Groups::contend(Group& group) {
  group.contention_at = never;
  const std::uint16_t member = any_member(group);
  if (member == group.talker) return;
  send_floor_message(group, member, wire::Request{});
  if (can_queue(member)) group.waiting = member;
  expected_.floor_events[can_queue(member) ? EventKind::queued : EventKind::denied].add();
  expected_.other_frames.add(1);
}

void Groups::release(Group& group) {
  send_floor_message(group, group.talker, wire::Release{group.sequence});
  expected_.floor_events[EventKind::burst_ended].add();
  if (group.waiting != nobody) return begin_burst(group, std::exchange(group.waiting, nobody));
  group.talker = nobody;
  group.phase = Phase::idle;
  group.phase_ends = now_ + between(pause_min, pause_max);
  group.idle_since = now_;
  group.has_had_visit_while_idle = group.is_visit_under_way;
  expected_.floor_events[EventKind::idle].add();
  tell(group, 0, expected_.other_frames);
}

// RFC 3550 §6.4: a sender report from the talker, or else a receiver report, and then a CNAME.
void Groups::report(Group& group) {
  const std::uint16_t member = any_member(group);
  const bool is_sender = member == group.talker;
  Sender from = sender(group, member, false);
  ++from.address.port;
  ++from.relay.port;
  std::array<std::uint8_t, 48> rtcp{};
  const std::size_t report_size = is_sender ? 28 : 32;
  store_be32(rtcp.data(), is_sender ? 0x80c8'0006 : 0x81c9'0007);
  store_be32(&rtcp[4], from.ssrc);
  std::uint8_t* const description = &rtcp[report_size];
  store_be32(description, 0x81ca'0003);
  store_be32(description + 4, from.ssrc);
  std::memcpy(description + 8, "\1\5ptt@x", 8);
  arrivals_->add(now_, from, Bytes{rtcp}.first(report_size + 16));
  expected_.outcomes[Outcome::rtcp].add();
  if (is_sender) tell(group, 1, expected_.other_frames);
}

// RFC 6263 §4.1 on the floor port, and §4.6 on the media port.
void Groups::keep_alive(const Group& group) {
  const bool on_floor_port = happens(0.5);
  const Sender from = sender(group, any_member(group), on_floor_port);
  std::array<std::uint8_t, wire::rtp_fixed_header_size> rtp{0x80, 20};
  store_be32(&rtp[wire::rtp_ssrc_offset], from.ssrc);
  arrivals_->add(now_, from, on_floor_port ? Bytes{} : rtp);
  expected_.outcomes[Outcome::keep_alive].add();
}

// A visitor only listens, since its packets might arrive before it has joined or after it has left.
void Groups::visit(Group& group, std::deque<Visit>& visits) {
  if (std::exchange(group.is_visit_under_way, true)) return;
  group.has_had_visit_while_idle = true;
  group.has_visitor = !group.has_visitor;
  Visit& visit = visits.emplace_back(
      Visit{now_, "DELETE", fmt::format("/v1/sessions/{}/members/visitor", group.number), "",
            &group.is_visit_under_way});
  if (!group.has_visitor) return;
  const std::uint32_t number = first_visitor + group.number;
  visit.method = "PUT";
  visit.body =
      fmt::format(R"({{"uri": "sip:{0}@example.com", "ssrc": {1}, "streams": {{"audio": )"
                  R"({{"address": "{2}:{3}"}}}}, "floors": {{"main": {{"address": "{2}:{4}"}}}}}})",
                  number, ssrc_of_member(number), control::to_string(address_of_member(number)),
                  audio_port, floor_port);
  expected_.other_frames.add(1);
}

void Groups::send_floor_message(const Group& group, unsigned member,
                                const wire::FloorMessage& message, Timed timed) {
  const Sender from = sender(group, member, true);
  wire::MessageBuffer buffer;
  const wire::ClientDialect client{dialect_of(group.number, member), from.ssrc};
  arrivals_->add(now_, from, client.write(message, buffer), timed);
  expected_.outcomes[Outcome::floor].add();
}

Sender Groups::sender(const Group& group, unsigned member, bool on_floor_port) const {
  const std::uint32_t number = group.first_member + member;
  const std::uint16_t relay_port = on_floor_port            ? ports_[number].floor
                                   : member == group.talker ? group.talkers_relay_port
                                                            : ports_[number].audio;
  return {{address_of_member(number), on_floor_port ? floor_port : audio_port},
          {relay_, relay_port},
          ssrc_of_member(number)};
}

void Groups::tell(const Group& group, unsigned except, Bounds& frames) {
  const unsigned others = group.members - except;
  frames.add(others + (group.has_visitor && !group.is_visit_under_way),
             others + (group.has_visitor || group.is_visit_under_way));
}

// T7 runs in the series 1, 1, 2, 3, 5 (6.4.4.2.3).
Bounds Groups::repeats_of_idle(const Group& group, Instant until) {
  const auto repeats_within = [](Duration time) {
    constexpr std::array<Duration, 5> repeats_at{1s, 2s, 4s, 7s, 12s};
    return static_cast<std::uint64_t>(std::ranges::lower_bound(repeats_at, time) -
                                      repeats_at.begin());
  };
  const Duration idle_for = until - group.idle_since;
  const bool is_unsure = group.has_had_visit_while_idle;
  return {
      repeats_within(idle_for - timer_slack) * (group.members + (group.has_visitor && !is_unsure)),
      repeats_within(idle_for + timer_slack) * (group.members + (group.has_visitor || is_unsure))};
}

std::string Groups::disagreements(const Counters& counted, Instant now) const {
  Bounds other_frames = expected_.other_frames;
  for (const Group& group : groups_) {
    const Bounds repeats = group.phase == Phase::idle ? repeats_of_idle(group, now) : Bounds{};
    other_frames.add(repeats.least, repeats.most);
  }
  return bench::disagreements(expected_, other_frames, counted);
}

Duration Groups::between(Duration shortest, Duration longest) {
  return Duration{std::uniform_int_distribution{shortest.count(), longest.count()}(random_)};
}

}  // namespace burst::bench
