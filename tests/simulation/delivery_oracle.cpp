#include "tests/simulation/delivery_oracle.hpp"

#include <algorithm>

#include "burst/overloaded.hpp"

namespace burst::simulation {
namespace {

using floor::EventKind;
using Kind = Stimulus::Kind;

bool should_hear(const Roster& roster, const Member& listener, const Stimulus& media) {
  const Member& talker = *media.member;
  return listener.present && &listener != &talker && listener.streams[media.stream] &&
         !listener.hold && (!roster.one_many_one || talker.distinguished || listener.distinguished);
}

bool mentions(const test::Octets& payload, std::string_view text) {
  return std::search(payload.begin(), payload.end(), text.begin(), text.end()) != payload.end();
}

template <class Message>
bool was_sent(const Step& step, const Member& to, unsigned floor) {
  return std::any_of(step.deliveries.begin(), step.deliveries.end(), [&](const Delivery& each) {
    return each.to == &to && each.index == floor && each.message &&
           std::holds_alternative<Message>(*each.message);
  });
}

bool was_decided(const Step& step, EventKind kind, unsigned floor, const Member* member) {
  return std::any_of(step.decisions.begin(), step.decisions.end(), [&](const Decision& each) {
    return each.kind == kind && each.floor == floor && each.member == member;
  });
}

bool found_queue_full(const Step& step, const Member* member) {
  return std::any_of(step.decisions.begin(), step.decisions.end(), [&](const Decision& each) {
    return each.cause == floor::Cause::queue_full && each.member == member;
  });
}

void judge_taken(const wire::Taken& taken, const Delivery& delivery, const Member& talker) {
  const Member* const to = delivery.to;
  insist(to != &talker, "the talker gets no Taken", to);
  if (talker.privacy) {
    const test::Octets& payload = delivery.frame.payload;
    insist(!mentions(payload, talker.uri()) && !mentions(payload, talker.name()),
           "a private talker's URI and name reach nobody", to);
  } else {
    insist(taken.uri == talker.uri() && (to->speaks_mcptt() || taken.name == talker.name()),
           "Taken names the talker", to);
  }
  insist(!taken.wants_ack || to->seats[delivery.index]->taken_ack, "no Ack is asked in vain", to);
}

bool has_poc2_field(const wire::FloorMessage& message) {
  const Overloaded look{
      [](const wire::Granted& granted) { return granted.alert_margin_s.has_value(); },
      [](const wire::Taken& taken) {
        return taken.privacy || !taken.anonymous_identity.empty() || taken.media_lifetime_s;
      },
      [](const wire::Revoke& revoke) { return !revoke.phrase.empty(); },
      [](const auto&) { return false; },
  };
  return std::visit(look, message);
}

void judge_message(const Roster& roster, const FloorOracle& floors, const Step& step,
                   const Delivery& delivery) {
  const Member* const to = delivery.to;
  const unsigned number = delivery.index;
  insist((to->present || step.stimulus.is(Kind::leave, to, 0)) && to->seats[number],
         "a floor's messages go to its members alone", to);
  insist(delivery.frame.from == to->relay_for_floor[number], "the source is as signalled", to);
  insist(to->dialect != wire::Dialect::tbcp || !has_poc2_field(*delivery.message),
         "PoC 1 gets no PoC 2 field", to);

  const FloorOracle::Floor& floor = floors.floor(number);
  const auto held_it = [&](const Member* member) {
    return floor.talker.member == member ||
           was_decided(step, EventKind::burst_ended, number, member);
  };
  const Overloaded judge{
      [&](const wire::Granted&) { insist(held_it(to), "only the talker gets Granted", to); },
      [&](const wire::Taken& taken) {
        const std::size_t talker = taken.talker_ssrc - roster.members.front().ssrc;
        insist(talker < roster.members.size() && held_it(&roster.members[talker]),
               "Taken has the talker's SSRC", to);
        judge_taken(taken, delivery, roster.members[talker]);
      },
      [&](const wire::Idle&) {
        insist(!floor.talker.member ||
                   was_decided(step, EventKind::granted, number, floor.talker.member),
               "Idle means that nobody talks", to);
      },
      [&](const wire::Deny& deny) {
        insist(was_decided(step, EventKind::denied, number, to), "Deny goes to the denied", to);
        insist((deny.reason == wire::DenyReason::queue_full) ==
                   (to->speaks_mcptt() && found_queue_full(step, to)),
               "a full queue is Deny 7 in MCPTT, and only there", to);
      },
      [&](const wire::Revoke&) {
        insist(held_it(to) || step.stimulus.is(Kind::media, to, number),
               "Revoke goes to somebody who talks", to);
      },
      [&](const wire::QueueStatus& status) {
        // Several decisions in one step pass through positions that the oracle does not keep.
        insist(step.decisions.size() > 1 || status.position == floor.position_of(to),
               "a position is the true one", to);
      },
      [&](const auto&) { insist(false, "the relay sends only a server's messages", to); },
  };
  std::visit(judge, *delivery.message);
}

void require_told(const Roster& roster, const Step& step, const Decision& decision) {
  const Member* const about = decision.member;
  const unsigned floor = decision.floor;
  if (decision.kind == EventKind::denied) {
    insist(was_sent<wire::Deny>(step, *about, floor), "the denied gets Deny", about);
  } else if (decision.kind == EventKind::revoked) {
    insist(was_sent<wire::Revoke>(step, *about, floor), "the revoked gets Revoke", about);
  } else if (decision.kind == EventKind::granted) {
    insist(was_sent<wire::Granted>(step, *about, floor), "the talker gets Granted", about);
    for (const Member& other : roster.members) {
      if (&other == about || !other.present || !other.seats[floor]) continue;
      insist(was_sent<wire::Taken>(step, other, floor), "everybody else gets Taken", &other);
    }
  }
}

}  // namespace

void judge_media(const Roster& roster, const FloorOracle& floors, const Step& step) {
  const Stimulus& media = step.stimulus;
  const bool is_talkers =
      media.kind == Kind::media && floors.floor(media.floor).talker.member == media.member;
  std::vector<unsigned> copies(is_talkers ? roster.members.size() : 0);
  for (const Delivery& copy : step.deliveries) {
    if (copy.message) continue;
    insist(is_talkers, "only the talker's media is relayed", copy.to);
    insist(should_hear(roster, *copy.to, media), "media goes only to those who should get it",
           copy.to);
    insist(copy.index == media.stream && copy.frame.payload == media.payload &&
               copy.frame.from == copy.to->relay_for_stream[media.stream],
           "a copy is unchanged and on its own stream", copy.to);
    ++copies[copy.to->number];
  }
  if (!is_talkers) return;
  for (const Member& member : roster.members) {
    insist(copies[member.number] == should_hear(roster, member, media),
           "every listener gets one copy", &member);
  }
}

void judge_key_frame_requests(const Roster& roster, const FloorOracle& floors, const Step& step) {
  for (const Member* asked : step.asked_for_key_frame) {
    bool sends_video = false;
    for (unsigned stream = first_video_stream; stream < roster.floor_of_stream.size(); ++stream) {
      const unsigned floor = roster.floor_of_stream[stream];
      sends_video |=
          asked->streams[stream] && (floors.floor(floor).talker.member == asked ||
                                     was_decided(step, EventKind::burst_ended, floor, asked));
    }
    insist(sends_video, "only a talker with video is asked for a key frame", asked);
  }
}

void judge_messages(const Roster& roster, const FloorOracle& floors, const Step& step) {
  for (const Delivery& delivery : step.deliveries) {
    if (delivery.message) judge_message(roster, floors, step, delivery);
  }
  for (const Decision& decision : step.decisions) require_told(roster, step, decision);
  const Stimulus& asked = step.stimulus;
  if (asked.kind == Kind::position_request && asked.member->present) {
    insist(was_sent<wire::QueueStatus>(step, *asked.member, asked.floor),
           "whoever asks is told its position", asked.member);
  }
  if (floors.repeats_mcptt_request(asked) && asked.member->seats[asked.floor]->queuing) {
    insist(was_sent<wire::QueueStatus>(step, *asked.member, asked.floor),
           "a repeated MCPTT Request is answered with the position", asked.member);
  }
}

}  // namespace burst::simulation
