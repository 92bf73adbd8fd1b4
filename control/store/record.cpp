#include "control/store/record.hpp"

#include <boost/algorithm/string/replace.hpp>
#include <boost/iostreams/device/array.hpp>
#include <boost/iostreams/stream.hpp>

#include <sstream>
#include <unordered_set>

#include "control/sessions/crisis_rules.hpp"
#include "control/store/record_fields.hpp"

namespace burst::control {
namespace {

// No member's MCPTT sequence number is a whole step past the mark that the store has of it.
constexpr unsigned sequence_step_per_life = 2 * relay::McpttMember::mark_interval;

// Records up to version 3 may have text that MSRP headers and XML cannot hold.
void clean_text(MemberSpec& spec) {
  std::erase_if(spec.uri, [](char each) { return each == '<' || each == '>'; });
  for (std::string* text : {&spec.uri, &spec.name, &spec.anonymous_identity}) {
    for (const char* noncharacter : {"\ufffe", "\uffff"}) {
      boost::replace_all(*text, noncharacter, "\ufffd");
    }
  }
}

std::optional<CrisisImage> crisis_in(const Outlook& outlook) {
  const auto& [session, plan, stops, ends_crisis] = outlook;
  if (stops || (!session.crisis && !plan.crisis)) return std::nullopt;
  CrisisImage crisis{session.crisis ? *session.crisis : *plan.crisis};
  crisis.is_ending = ends_crisis;
  if (session.crisis) crisis.entity = session.crisis->entity;
  if (plan.crisis && !plan.outcome_for(session, crisis.entity)) crisis.entity.clear();
  if (const MemberPlan* entity = entity_in(plan)) crisis.entity = entity->name;
  return crisis;
}

std::uint16_t sequence_mark_of(const MemberRecord* member, std::string_view floor) {
  const FloorEnd* const end = member ? find_named(member->spec->floors, floor) : nullptr;
  return end && member->leg_of(*end).rare ? member->leg_of(*end).rare->mcptt_mark : 0;
}

template <class RouteAt>
void write_member(RecordWriter& out, const std::string& name, const MemberSpec& spec,
                  const MemberRecord* present, RouteAt route_at) {
  out(name, true, spec);
  for (std::size_t n = 0; n < spec.streams.size() + spec.floors.size(); ++n) {
    const relay::Route& route = route_at(n);
    Berth berth{route.local_port, route.owns_ssrc, route.owns_source};
    if (n >= spec.streams.size()) {
      berth.mcptt_sequence = sequence_mark_of(present, spec.floors[n - spec.streams.size()].name);
    }
    out(berth);
  }
}

void write_members(RecordWriter& out, const Outlook& outlook, bool whole) {
  std::unordered_set<const MemberRecord*> planned;
  for (const MemberPlan& member : outlook.plan.members) {
    if (whole && member.present) planned.insert(member.present);
    if (member.spec) {
      write_member(
          out, member.name, *member.spec,
          member.present, [&](std::size_t n) -> auto& { return member.routes[n]; });
    } else if (!whole) {
      out(member.name, false);
    }
  }
  if (!whole) return;
  for (const auto& entry : outlook.session.members) {
    const MemberRecord& member = entry.second;
    if (planned.contains(&member)) continue;
    write_member(
        out, entry.first, *member.spec,
        &member, [&](std::size_t n) -> auto& { return member.legs[n].route; });
  }
}

void read_record(const std::string& record, std::uint32_t life, SessionImage& image) {
  boost::iostreams::stream<boost::iostreams::array_source> stream{record.data(), record.size()};
  RecordReader in{stream};
  in(in.version);
  if (in.version < 1 || in.version > record_version) {
    throw std::runtime_error{
        fmt::format("it has a record of version {}, and this program reads 1 to {}", in.version,
                    record_version)};
  }
  std::uint32_t written_in_life = 0;
  image.spec = {};
  in(written_in_life, image.spec, image.stopped, image.crisis);

  while (stream.peek() != EOF) {
    SessionEdit::Member member;
    bool stays = false;
    in(member.name, stays);
    if (stays) {
      member.spec = std::make_unique<MemberSpec>();
      in(*member.spec);
      member.berths.resize(member.spec->streams.size() + member.spec->floors.size());
    }
    for (Berth& berth : member.berths) {
      in(berth);
      berth.mcptt_sequence += (life - written_in_life) * sequence_step_per_life;
    }
    image.members.push_back(std::move(member));
  }
}

// Of several entries for one member, the last holds.
void keep_latest(std::vector<SessionEdit::Member>& members) {
  std::unordered_set<std::string_view> seen;
  for (auto member = members.rbegin(); member != members.rend(); ++member) {
    if (!seen.insert(member->name).second) member->spec.reset();
  }
  std::erase_if(members, [](const SessionEdit::Member& member) { return !member.spec; });
}

}  // namespace

std::string encode_record(const Outlook& outlook, bool whole, std::uint32_t life) {
  std::ostringstream stream;
  RecordWriter out{stream};
  out(record_version, life, outlook.plan.spec ? *outlook.plan.spec : outlook.session.spec,
      outlook.stops || outlook.session.stopped, crisis_in(outlook));
  write_members(out, outlook, whole);
  return std::move(stream).str();
}

SessionImage decode_records(const std::vector<std::string>& records, std::uint32_t life) {
  SessionImage image;
  for (const std::string& record : records) read_record(record, life, image);
  if (records.size() > 1) keep_latest(image.members);
  for (const SessionEdit::Member& member : image.members) {
    if (member.spec) clean_text(*member.spec);
  }
  image.amendments = records.size() - 1;
  return image;
}

}  // namespace burst::control
