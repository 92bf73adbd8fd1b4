#include "control/sessions/plan.hpp"

#include <set>

#include "control/msrp/syntax.hpp"
#include "control/refusal.hpp"
#include "control/sessions/crisis_rules.hpp"

namespace burst::control {
namespace {

void require_same_identity(const SessionSpec& before, const SessionSpec& after) {
  if (before.ssrc != after.ssrc) {
    throw Refusal{
        Status::conflict,
        "ssrc: it decides the session's ports, so it stays {} until the session is deleted",
        before.ssrc.value_or(0)};
  }
  if (before.role != after.role) {
    throw Refusal{Status::conflict, "role: it stays {} until the session is deleted",
                  name_of(before.role)};
  }
}

template <class End, class Part>
void require_known(const MemberPlan& member, const std::vector<End>& ends,
                   const std::vector<Part>& parts, std::string_view kind) {
  for (const End& end : ends) {
    if (find_named(parts, end.name)) continue;
    throw Refusal{Status::invalid,
                  "{0}s.{1}: member \"{2}\" names a {0} that the session does not have", kind,
                  end.name, member.name};
  }
}

bool is_for_messages(const SessionSpec& session, std::string_view name) {
  const StreamSpec* const stream = find_named(session.streams, name);
  return stream && stream->kind == MediaKind::message;
}

void require_right_kinds(const MemberPlan& member, const SessionSpec& session) {
  const auto require = [&](const std::string& stream, bool has_path) {
    if (is_for_messages(session, stream) == has_path) return;
    throw Refusal{Status::invalid, "streams.{}: member \"{}\" needs {} on a stream of this kind",
                  stream, member.name,
                  has_path ? "an address, not a path," : "a path, not an address,"};
  };
  for (const StreamEnd& end : member.spec->streams) require(end.name, false);
  for (const MessageEnd& end : member.spec->message_ends()) require(end.name, true);
}

// A member keeps its paths. RFC 4975 §14.1 asks for 80 bits; these have 130.
void give_secrets(MemberPlan& member) {
  std::vector<MessageEnd> ends = *member.spec->messages;
  const MemberSpec* const before = member.present ? member.present->spec.get() : nullptr;
  for (MessageEnd& end : ends) {
    const MessageEnd* const same =
        before && before->messages ? find_named(*before->messages, end.name) : nullptr;
    if (same) end.secret = same->secret;
    if (end.secret.empty()) end.secret = msrp::random_token(26);
  }
  member.spec->set_message_ends(std::move(ends));
}

// Whether legs that are themselves unchanged need to be connected anew.
bool moves_legs(const SessionSpec& before, const SessionSpec& after) {
  const auto is_moved = [&](const StreamSpec& stream) {
    const StreamSpec* const now = find_named(after.streams, stream.name);
    return !now || now->floor != stream.floor || now->kind != stream.kind ||
           now->accept_types != stream.accept_types || now->codecs != stream.codecs;
  };
  const auto is_gone = [&](const FloorSpec& floor) {
    return !find_named(after.floors, floor.name);
  };
  return before.topology != after.topology ||
         std::any_of(before.streams.begin(), before.streams.end(), is_moved) ||
         std::any_of(before.floors.begin(), before.floors.end(), is_gone);
}

// Members lose their ends of the streams and floors that are gone.
void add_bystanders(Plan& plan, const SessionRecord& session, const SessionSpec& spec) {
  std::set<const MemberRecord*> planned;
  for (const MemberPlan& member : plan.members) planned.insert(member.present);
  for (const auto& [name, member] : session.members) {
    if (planned.contains(&member)) continue;
    auto kept = std::make_unique<MemberSpec>(*member.spec);
    std::erase_if(kept->streams, [&](auto& end) {
      return !find_named(spec.streams, end.name) || is_for_messages(spec, end.name);
    });
    std::vector<MessageEnd> messages{kept->message_ends().begin(), kept->message_ends().end()};
    std::erase_if(messages, [&](auto& end) { return !is_for_messages(spec, end.name); });
    kept->set_message_ends(std::move(messages));
    std::erase_if(kept->floors, [&](auto& end) { return !find_named(spec.floors, end.name); });
    if (kept->floors.empty()) kept->pre_established = {};  // Connect has nowhere to go.
    const bool is_as_defined = *kept == *member.spec;
    plan.members.push_back({name, &member, std::move(kept), {}, is_as_defined});
  }
}

void require_size(std::size_t members, Status otherwise) {
  if (members <= session_members_max) return;
  throw Refusal{otherwise, "members: a session holds at most {}", session_members_max};
}

void require_one_distinguished(const Plan& plan, const SessionRecord& session) {
  std::set<std::string_view> distinguished;
  for (const auto& [name, member] : session.members) {
    if (member.spec->distinguished) distinguished.insert(name);
  }
  for (const MemberPlan& member : plan.members) {
    distinguished.erase(member.name);
    if (member.spec && member.spec->distinguished) distinguished.insert(member.name);
  }
  if (distinguished.size() < 2) return;
  throw Refusal{Status::conflict,
                R"(distinguished: only one member can be, not both "{}" and "{}")",
                *distinguished.begin(), *distinguished.rbegin()};
}

// A pair stays a pair while a crisis brings in others.
std::size_t regular_members(const Plan& plan, const SessionRecord& session) {
  const auto is_regular = [](const MemberSpec* spec) { return spec && !spec->goes_with_crisis(); };
  std::size_t count = 0;
  for (const auto& [name, member] : session.members) count += is_regular(member.spec.get());
  for (const MemberPlan& member : plan.members) {
    count += is_regular(member.spec.get());
    count -= member.present && is_regular(member.present->spec.get());
  }
  return count;
}

void require_topology(const Plan& plan, const SessionRecord& session, const SessionSpec& spec) {
  const bool is_pair = spec.topology == Topology::one_to_one || spec.role == Role::participating;
  if (is_pair && regular_members(plan, session) > 2) {
    throw Refusal{Status::conflict, "members: a {} session holds at most 2",
                  spec.role == Role::participating ? name_of(spec.role) : name_of(spec.topology)};
  }
  const auto is_distinguished = [](const MemberPlan& member) {
    return member.spec && member.spec->distinguished;
  };
  if ((spec.topology == Topology::one_many_one || spec.topology == Topology::broadcast) &&
      std::any_of(plan.members.begin(), plan.members.end(), is_distinguished)) {
    require_one_distinguished(plan, session);
  }
}

// Without floor control two can talk at once, which a group or a member that has it does not
// expect.
void require_like_floor_control(const Plan& plan, const SessionRecord& session,
                                const SessionSpec& spec) {
  const auto require_like = [](const FloorEnd& end, std::string_view name,
                               const MemberSpec* other) {
    const FloorEnd* const others =
        other && !other->goes_with_crisis() ? find_named(other->floors, end.name) : nullptr;
    if (!others || others->floor_control == end.floor_control) return;
    throw Refusal{Status::conflict,
                  R"(floors.{}.floor_control: member "{}" has a call {} floor control)", end.name,
                  name, others->floor_control ? "with" : "without"};
  };
  for (const MemberPlan& member : plan.members) {
    if (!member.spec) continue;
    for (const FloorEnd& end : member.spec->floors) {
      if (spec.topology == Topology::one_to_one && !member.spec->goes_with_crisis()) {
        for (const auto& [name, other] : session.members)
          require_like(end, name, plan.outcome_for(session, name));
        for (const MemberPlan& other : plan.members)
          require_like(end, other.name, other.spec.get());
      } else if (!end.floor_control && leading_stream(*member.spec, spec, end.name)) {
        throw Refusal{
            Status::conflict,
            "floors.{}.floor_control: only a one_to_one session can go without (mc_no_floor_ctrl)",
            end.name};
      }
    }
  }
}

void require_fit(const Plan& plan, const SessionRecord& session) {
  const auto only_leaves = [](const MemberPlan& member) { return !member.spec; };
  if (session.stopped && (plan.spec || plan.crisis ||
                          !std::all_of(plan.members.begin(), plan.members.end(), only_leaves))) {
    throw Refusal{Status::conflict, "session \"{}\" has been stopped; it can only be deleted",
                  session.name};
  }
  require_size(session.members.size() + plan.joining() - plan.leaving(), Status::unavailable);
}

}  // namespace

std::size_t Plan::joining() const {
  return std::count_if(members.begin(), members.end(), [](auto& each) { return !each.present; });
}

std::size_t Plan::leaving() const {
  return std::count_if(members.begin(), members.end(), [](auto& each) { return !each.spec; });
}

const MemberSpec* Plan::outcome_for(const SessionRecord& session, std::string_view member) const {
  if (const MemberPlan* planned = find_named(members, member)) return planned->spec.get();
  const MemberRecord* const present = session.find_member(member);
  return present ? present->spec.get() : nullptr;
}

Plan make_plan(const SessionRecord& session, SessionEdit edit) {
  // Trying again cannot help a request that is too large by itself.
  const auto stays = [](const SessionEdit::Member& member) { return !!member.spec; };
  require_size(std::count_if(edit.members.begin(), edit.members.end(), stays), Status::invalid);

  Plan plan;
  if (edit.spec && *edit.spec != session.spec) plan.spec = std::move(edit.spec);
  plan.crisis = std::move(edit.crisis);
  const SessionSpec& spec = plan.spec ? *plan.spec : session.spec;
  if (session.session) require_same_identity(session.spec, spec);

  for (auto& [name, wanted, berths] : edit.members) {
    const MemberRecord* const present = session.find_member(name);
    MemberPlan member{std::move(name), present, std::move(wanted), {}, false, std::move(berths)};
    if (member.spec) {
      if (present && !member.spec->sdp) member.spec->sdp = present->spec->sdp;
      require_known(member, member.spec->streams, spec.streams, "stream");
      require_known(member, member.spec->floors, spec.floors, "floor");
      if (member.spec->messages) {
        require_known(member, *member.spec->messages, spec.streams, "stream");
        give_secrets(member);
      }
      require_right_kinds(member, spec);
    }
    const bool is_change = present ? !member.spec || *member.spec != *present->spec : !!member.spec;
    if (is_change) plan.members.push_back(std::move(member));
  }
  if (plan.spec && moves_legs(session.spec, spec)) add_bystanders(plan, session, spec);
  require_fit(plan, session);
  require_crisis_rules(plan, session, spec);
  require_topology(plan, session, spec);
  require_like_floor_control(plan, session, spec);
  return plan;
}

}  // namespace burst::control
