#include "tools/ua/agent/agent.hpp"

#include <algorithm>

#include "burst/start_error.hpp"
#include "tools/ua/agent/legs.hpp"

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
      if (event.type == "session_updated" || event.type == "gap") refresh_codecs();
      role.on_event(event);
      if (may_end_membership(event)) check_membership();
    }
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
    leave();
    throw;
  }
  leave();
}

void Agent::join(const Joining& joining) {
  leave();
  Enrolment& enrolment = state_->enrolment;
  Session session = enrolment.read_session();
  enrolment.claim_name();
  state_->legs = std::make_shared<Legs>(state_->loop, state_->options, state_->role,
                                        std::move(session), joining, enrolment.ssrc());
  Legs& legs = *state_->legs;
  try {
    legs.connect(enrolment.enter(joining, legs.own_addresses(), legs.session().streams));
  } catch (...) {
    leave();
    throw;
  }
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

const Stream* Agent::talk_stream() const {
  return joined() ? state_->legs->talk_stream() : nullptr;
}

const Stream* Agent::message_stream() const {
  if (!joined()) return nullptr;
  const auto found = std::ranges::find(session().streams, StreamKind::message, &Stream::kind);
  return found == session().streams.end() ? nullptr : &*found;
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
  return state_->joined().floor(floor).client();
}

void Agent::with_client(const std::string& floor,
                        const std::function<void(floor::Client&)>& input) {
  if (joined()) state_->legs->floor(floor).apply(input);
}

void Agent::play(FrameSource source, Callback done) {
  state_->sender().play(std::move(source), std::move(done));
}

void Agent::stop_playing() {
  if (talk_stream()) state_->sender().stop();
}

tools::ApiReply Agent::call(const std::string& method, const std::string& path,
                            const std::string& body) {
  return state_->enrolment.call(method, path, body);
}

}  // namespace burst::ua
