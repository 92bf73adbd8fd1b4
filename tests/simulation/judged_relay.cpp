#include "tests/simulation/judged_relay.hpp"

#include <algorithm>
#include <iterator>
#include <sstream>

#include "tests/simulation/delivery_oracle.hpp"

namespace burst::simulation {
namespace {

template <class Enum>
Enum named(std::string_view name) {
  const auto found = std::find(names<Enum>.begin(), names<Enum>.end(), name);
  insist(found != names<Enum>.end(), "an event's words are known ones");
  return static_cast<Enum>(found - names<Enum>.begin());
}

void decode_into(Delivery& delivery) {
  Bytes rest = delivery.frame.payload;
  const wire::RtcpPacket rtcp = wire::take_rtcp(rest).value();
  const auto take = [&](const auto& packet) {
    insist(packet.has_value(), "a member is spoken to in its own dialect", delivery.to);
    delivery.message = packet->message;
    return *packet;
  };
  if (delivery.to->speaks_mcptt()) {
    delivery.mcptt = take(wire::decode_mcptt(rtcp)).fields;
  } else {
    take(wire::decode_mbcp(rtcp, {}));
  }
}

test::RigOptions with_msrp() {
  test::RigOptions options;
  options.network.msrp_authority = "10.0.0.2:2855";
  return options;
}

}  // namespace

JudgedRelay::JudgedRelay(Tally& tally, Listener listener)
    : tally_{tally}, listener_{std::move(listener)}, rig_{with_msrp()} {}

void JudgedRelay::watch(const Roster& roster) {
  sessions_.push_back({roster, FloorOracle{roster}});
}

void JudgedRelay::advance_to(Instant now) {
  if (now == now_) return;
  rig_.skip(now - std::exchange(now_, now));
  judge();
}

void JudgedRelay::receive(const Roster& roster, Stimulus stimulus, const Endpoint& from,
                          const Endpoint& to, unsigned queue) {
  ++tally_.datagrams;
  rig_.inject(test::frame_of(test::Datagram{from, to, stimulus.payload}), queue);
  sessions_[roster.number].step.stimulus = std::move(stimulus);
  judge();
}

void JudgedRelay::offer_chunk(const Roster& roster, const Stimulus& chunk) {
  Step& step = sessions_[roster.number].step;
  step.stimulus = chunk;
  step.chunk_admitted =
      rig_.admits_message(chunk.member->msrp_path(chunk.floor), chunk.leaves_unfinished);
  ++tally_.chunks;
  if (step.chunk_admitted) {
    ++tally_.chunks_admitted;
    tally_.chunks_after_release += oracle(roster).floor(chunk.floor).release_came;
  }
  judge();
}

void JudgedRelay::call(const Roster& roster, Stimulus stimulus, std::string method,
                       const std::string& path, std::string body,
                       const std::function<void(const test::Answer&)>& read) {
  ++tally_.api_calls;
  const FloorOracle::Floor& floor = oracle(roster).floor(stimulus.floor);
  const bool is_in_vain = stimulus.kind == Stimulus::Kind::revoke && !floor.talker.member;
  const test::Answer answer = rig_.call(std::move(method), roster.path() + path, std::move(body));
  insist(is_in_vain ? answer.status() == 409 : answer.status() < 300,
         ("the API answers as it should, not with " + answer.response().body).c_str());
  if (read) read(answer);
  sessions_[roster.number].step.stimulus = std::move(stimulus);
  judge();
}

void JudgedRelay::compare_status(const Roster& roster) {
  const test::Answer answer = rig_.call("GET", roster.path());
  judge();
  for (unsigned number = 0; number < roster.floors; ++number) {
    const FloorOracle::Floor& floor = oracle(roster).floor(number);
    const auto shows = [&](const std::string& field, const Member* member, const char* nobody) {
      return answer[fmt::format("/status/floors/{}/{}", number, field)] ==
             (member ? std::to_string(member->number) : nobody);
    };
    insist(shows("talker", floor.talker.member, "null"), "the API shows the talker");
    for (unsigned at = 0; at <= floor.queue.size(); ++at) {
      const Member* const waiting = at < floor.queue.size() ? floor.queue[at].member : nullptr;
      insist(shows(fmt::format("queue/{}", at), waiting, "absent"), "the API shows the queue");
    }
  }
}

void JudgedRelay::judge() {
  rig_.settle();
  rig_.turn_control();
  for (const std::string& line : rig_.take_events()) sort_event(line);
  for (test::SentFrame& frame : rig_.take_sent()) sort_frame(std::move(frame));
  for (Session& session : sessions_) {
    try {
      judge(session);
    } catch (const std::logic_error& breach) {
      throw std::logic_error{fmt::format("{} in session {}", breach.what(), session.roster.number)};
    }
  }
}

void JudgedRelay::judge(Session& session) {
  Step step = std::exchange(session.step, {});
  step.now = now_;
  judge_media(session.roster, session.oracle, step);
  session.oracle.judge(step);
  judge_messages(session.roster, session.oracle, step);
  judge_key_frame_requests(session.roster, session.oracle, step);
  session.mcptt.judge(step);
  for (Delivery& delivery : step.deliveries) listener_(session.roster, delivery);
}

void JudgedRelay::sort_event(const std::string& line) {
  constexpr std::string_view prefix = "floor_";
  insist(!line.starts_with("gap"), "no event is lost");
  if (!line.starts_with(prefix)) return;
  std::istringstream text{line.substr(prefix.size())};
  const std::vector<std::string> words{std::istream_iterator<std::string>{text}, {}};
  Session& session = sessions_.at(std::stoul(words.at(1)));
  const bool has_member = words.size() == 5;
  const Decision decision{named<floor::EventKind>(words.front()), named<floor::Cause>(words.back()),
                          static_cast<unsigned>(std::stoul(words.at(words.size() - 2))),
                          has_member ? &session.roster.members.at(std::stoul(words[2])) : nullptr};
  session.step.decisions.push_back(decision);
  ++tally_.decisions[{decision.kind, decision.cause}];
}

void JudgedRelay::sort_frame(test::SentFrame frame) {
  const std::uint32_t host = load_be32(&frame.to.address.octets[12]) - first_host;
  const unsigned number = host / hosts_per_session;
  const unsigned member = host % hosts_per_session;
  insist(number < sessions_.size() && member < sessions_[number].roster.members.size(),
         "frames go to members alone");
  Session& session = sessions_[number];
  if (frame.kind == test::SentFrame::Kind::rtcp) {
    return session.step.asked_for_key_frame.push_back(&session.roster.members[member]);
  }
  const bool is_media = frame.kind == test::SentFrame::Kind::media;
  Delivery delivery{.to = &session.roster.members[member], .frame = std::move(frame)};
  delivery.index = delivery.frame.to.port - (is_media ? first_stream_port : first_floor_port);
  insist(delivery.index < (is_media ? streams_max : floors_max), "frames go to signalled ports");
  if (!is_media) decode_into(delivery);
  tally_.mcptt_messages += !is_media && delivery.to->speaks_mcptt();
  ++(is_media ? tally_.copies : tally_.messages);
  session.step.deliveries.push_back(std::move(delivery));
}

}  // namespace burst::simulation
