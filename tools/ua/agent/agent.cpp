#include "tools/ua/agent/agent.hpp"

#include <algorithm>

#include "burst/start_error.hpp"
#include "tools/ua/agent/legs.hpp"
#include "tools/ua/agent/selection.hpp"

namespace burst::ua {

struct Agent::State {
  State(Agent& owner, Loop& its_loop, AgentOptions its_options, Role& its_role)
      : agent{owner}, loop{its_loop}, options{std::move(its_options)}, role{its_role} {}

  Legs& joined() const {
    if (!legs) throw std::logic_error{"the agent is not a member"};
    return *legs;
  }

  RtpSender& sender() const {
    if (!joined().sender()) throw StartError{"{} has no audio stream", options.session};
    return *joined().sender();
  }

  void follow(tools::EventStream& events) {
    const std::vector<tools::RelayEvent> arrived = events.take();
    if (std::exchange(has_events, events.connected()) != events.connected()) {
      say_line(has_events ? "the relay's API is back" : "lost the relay's API; trying again");
    }
    for (const tools::RelayEvent& event : arrived) {
      if (event.session != options.session && event.type != "gap") continue;
      if (may_change_session(event)) follows() ? read_again.after({}) : refresh_codecs();
      role.on_event(event);
      if (may_end_membership(event)) check_membership();
    }
  }

  bool follows() const { return legs && legs->joining().follows; }

  // Who is in a pair decides whether an NW box may play.
  bool may_change_session(const tools::RelayEvent& event) const {
    if (event.type == "session_updated" || event.type == "gap") return true;
    return follows() && legs->joining().role == floor::ClientRole::nw_box &&
           legs->session().one_to_one && event.type.starts_with("member_") &&
           event.member != options.member;
  }

  // 6.6.6, 6.7.6, 6.8.2.2, 6.8.2.3. Each try starts from what the relay has, so one whose answer
  // was lost does no harm.
  void follow_session() {
    if (!follows()) return;
    std::optional<SessionChange> change;
    try {
      Session session = enrolment.read_session();
      const std::optional<Entry> entry = enrolment.entry_in(session);
      if (!entry) return check_membership();
      legs->receive();  // What has come so far came under the old bindings.
      if (!legs) return;
      change = legs->adapt(std::move(session), entry->own);
      legs->connect(enrolment.amend(legs->joining(), *entry, legs->own_addresses()));
      last_trouble.clear();
    } catch (const tools::ApiError& error) {
      if (std::exchange(last_trouble, error.what()) != error.what()) {
        say("cannot follow the session yet: {}", error.what());
      }
      read_again.after(std::chrono::milliseconds{500});
    }
    if (change) role.on_session(*change);
  }

  void leave_after_failure() {
    if (!legs || !legs->joining().is_crisis_entity()) return agent.leave();
    std::exchange(legs, nullptr)->close();
  }

  // The first SDP offer settles them, and it may come after we have joined.
  void refresh_codecs() {
    if (!legs) return;
    try {
      for (Stream& fresh : enrolment.read_session().streams) {
        std::vector<Stream>& own = legs->session().streams;
        const auto same = std::ranges::find(own, fresh.name, &Stream::name);
        if (same != own.end()) same->codecs = std::move(fresh.codecs);
      }
    } catch (const tools::ApiError& error) {
      say("cannot read the session's codecs: {}", error.what());
    }
  }

  bool may_end_membership(const tools::RelayEvent& event) const {
    if (event.type == "member_left" || event.type == "member_updated") {
      return event.member == options.member;
    }
    return event.type == "gap" || event.type == "session_stopped" ||
           event.type == "session_deleted";
  }

  // An event may be about an earlier member of our name, so the relay is asked.
  void check_membership() {
    if (!legs) return;
    std::optional<std::string> why;
    try {
      why = enrolment.why_ended();
    } catch (const tools::ApiError&) {
      return check_again.after(std::chrono::seconds{1});
    }
    if (!why) return;
    legs->receive();
    if (legs) legs->stop_floors();
    agent.leave();
    role.on_removed(*why);
  }

  Agent& agent;
  Loop& loop;
  AgentOptions options;
  Role& role;
  Enrolment enrolment{options};
  std::shared_ptr<Legs> legs;
  Timer check_again{loop, [this] { check_membership(); }};
  Timer read_again{loop, [this] { follow_session(); }};
  std::string last_trouble;
  bool has_events = true;
};

Agent::Agent(Loop& loop, const AgentOptions& options, Role& role)
    : state_{std::make_unique<State>(*this, loop, options, role)} {}

Agent::~Agent() { leave(); }

void Agent::run() {
  Loop& loop = state_->loop;
  tools::EventStream events{state_->options.api};
  const Watch news{loop, events.descriptor(), Ready::to_read, [&] { state_->follow(events); }};
  Timer start{loop, [&] { state_->role.on_start(); }};
  start.at(Instant{});
  Timer end{loop, [&] { loop.stop(); }};
  if (const std::chrono::duration<double> limit{state_->options.duration_s}; limit.count() > 0) {
    end.after(std::chrono::duration_cast<Duration>(limit));
  }
  try {
    loop.run();
    if (joined()) state_->legs->receive();
  } catch (...) {
    state_->leave_after_failure();
    throw;
  }
  leave();
}

void Agent::join(const Joining& joining) {
  leave();
  Enrolment& enrolment = state_->enrolment;
  Session session = enrolment.read_session();
  // A crisis is attended whatever media the session has.
  if (!joining.is_crisis_entity()) require_streams(session, state_->options, joining);
  const bool inherits = enrolment.claim_name(joining);
  state_->legs = std::make_shared<Legs>(state_->loop, state_->options, state_->role, joining,
                                        enrolment.ssrc());
  Legs& legs = *state_->legs;
  try {
    legs.adapt(std::move(session), {});
    legs.connect(enrolment.enter(joining, legs.own_addresses()));
  } catch (...) {
    state_->leave_after_failure();
    throw;
  }
  if (inherits) legs.release_inherited_floors();
  refresh_session();  // For Role::on_session(), and with ourselves among the members.
  say("joined {} as {}", state_->options.session, state_->options.member);
}

void Agent::leave() {
  const std::shared_ptr<Legs> legs = std::exchange(state_->legs, nullptr);
  if (!legs) return;
  try {
    legs->close();
    state_->enrolment.withdraw();
  } catch (const std::exception& error) {
    say("could not leave {}: {}", state_->options.session, error.what());
  }
}

bool Agent::joined() const { return state_->legs != nullptr; }

const Session& Agent::session() const { return state_->joined().session(); }

void Agent::refresh_session() { state_->read_again.after({}); }

const Stream* Agent::talk_stream() const {
  return joined() ? state_->legs->talk_stream() : nullptr;
}

const Stream* Agent::message_stream() const {
  return joined() ? session().first_of(StreamKind::message) : nullptr;
}

floor::Asked Agent::request(const std::string& floor, std::optional<unsigned> priority,
                            Instant expires) {
  if (!priority) priority = state_->options.priority;
  wire::Request request;
  if (priority.value_or(0) > 0) request.priority = static_cast<std::uint16_t>(*priority);
  auto asked = floor::Asked::not_allowed;
  with_client(
      floor, [&](floor::Client& client) { asked = client.request(request, Loop::now(), expires); });
  return asked;
}

void Agent::release(const std::string& floor) {
  if (talk_stream() && talk_stream()->floor == floor) stop_playing();
  with_client(floor, [](floor::Client& client) { client.release(Loop::now()); });
}

const floor::Client& Agent::client(const std::string& floor) const {
  const FloorLeg* const leg = state_->joined().floor(floor);
  if (!leg) throw std::logic_error{"the agent is not on floor " + floor};
  return leg->client();
}

std::optional<floor::ClientState> Agent::floor_state(const std::string& floor) const {
  const FloorLeg* const leg = joined() ? state_->legs->floor(floor) : nullptr;
  return leg ? std::optional{leg->client().state()} : std::nullopt;
}

void Agent::with_client(const std::string& floor,
                        const std::function<void(floor::Client&)>& input) {
  if (FloorLeg* const leg = joined() ? state_->legs->floor(floor) : nullptr) leg->apply(input);
}

void Agent::play(FrameSource source, Callback done) {
  state_->sender().play(std::move(source), std::move(done));
}

void Agent::stop_playing() {
  if (talk_stream()) state_->sender().stop();
}

std::optional<StreamCounts> Agent::read_counts(const std::string& stream) {
  return state_->enrolment.read_counts(stream);
}

tools::ApiReply Agent::call(const std::string& method, const std::string& path,
                            const std::string& body) {
  return state_->enrolment.call(method, path, body);
}

}  // namespace burst::ua
