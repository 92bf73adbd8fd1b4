// The table of routes, and how a request finds its own.
#include "control/api/routes.hpp"

namespace burst::control {
namespace {

struct Route {
  std::string_view method;
  Target pattern;  // Its query lists the parameters that it takes.
  void (*run)(const Call&);
};

const std::vector<Route>& routes() {
  static const std::string member_fields =
      "uri&name&anonymous_identity&ssrc&protocol&nat&hold&privacy&distinguished&crisis_entity&"
      "crisis_only&emergency&max_priority&request&request_priority&taken_ack&final_report&"
      "progress_report&talks_by&public_address&nick_name";
  static const std::vector<Route> table{
      {"GET", Target{"/healthz"}, route::health},
      {"GET", Target{"/readyz"}, route::readiness},
      {"GET", Target{"/v1/events"}, route::events},
      {"POST", Target{"/v1/drain"}, route::drain},
      {"DELETE", Target{"/v1/drain"}, route::end_drain},
      {"GET", Target{"/v1/congestion"}, route::get_congestion},
      {"PUT", Target{"/v1/congestion"}, route::put_congestion},
      {"GET", Target{"/v1/neighbours/*"}, route::get_neighbour},
      {"PUT", Target{"/v1/neighbours/*"}, route::put_neighbour},
      {"DELETE", Target{"/v1/neighbours/*"}, route::delete_neighbour},
      {"GET", Target{"/v1/cluster"}, route::get_cluster},
      {"POST", Target{"/v1/cluster/handover"}, route::hand_over},
      {"GET", Target{"/v1/sessions?limit&after&local"}, route::list_sessions},
      {"GET", Target{"/v1/sessions/*"}, route::get_session},
      {"PUT", Target{"/v1/sessions/*"}, route::put_session},
      {"PATCH", Target{"/v1/sessions/*"}, route::patch_session},
      {"DELETE", Target{"/v1/sessions/*"}, route::delete_session},
      {"POST", Target{"/v1/sessions/*/stop"}, route::stop_session},
      {"GET", Target{"/v1/sessions/*/members/*"}, route::get_member},
      {"PUT", Target{"/v1/sessions/*/members/*"}, route::put_member},
      {"PATCH", Target{"/v1/sessions/*/members/*"}, route::patch_member},
      {"DELETE", Target{"/v1/sessions/*/members/*"}, route::delete_member},
      {"POST", Target{"/v1/sessions/*/members/*/offer?" + member_fields}, route::offer},
      {"POST", Target{"/v1/sessions/*/members/*/invite?family&" + member_fields}, route::invite},
      {"DELETE", Target{"/v1/sessions/*/members/*/invite"}, route::withdraw_invitation},
      {"POST", Target{"/v1/sessions/*/members/*/answer?talks_by&nat&public_address"},
       route::answer},
      {"GET", Target{"/v1/sessions/*/members/*/status"}, route::get_member_status},
      {"GET", Target{"/v1/sessions/*/capture?seconds&packets"}, route::capture},
      {"POST", Target{"/v1/sessions/*/floors/*/grant"}, route::grant},
      {"POST", Target{"/v1/sessions/*/floors/*/revoke"}, route::revoke},
      {"GET", Target{"/v1/sessions/*/crisis"}, route::get_crisis},
      {"POST", Target{"/v1/sessions/*/crisis"}, route::request_crisis},
      {"DELETE", Target{"/v1/sessions/*/crisis"}, route::end_crisis},
      {"POST", Target{"/v1/sessions/*/crisis/normal"}, route::request_normal},
      {"POST", Target{"/v1/sessions/*/crisis/normal/authorise"}, route::authorise_normal},
      {"POST", Target{"/v1/sessions/*/crisis/normal/refuse"}, route::refuse_normal},
      {"POST", Target{"/v1/sessions/*/open"}, route::open_session},
      {"POST", Target{"/v1/sessions/*/close"}, route::close_session},
      {"POST", Target{"/v1/sessions/*/members/*/leave"}, route::leave},
      {"GET", Target{"/v1/openapi.json"}, route::get_openapi},
      {"GET", Target{"/openapi.json"}, route::get_openapi},
  };
  return table;
}

bool has_path(const Route& route, const Target& target) {
  const auto& pattern = route.pattern.path;
  return std::equal(
      pattern.begin(), pattern.end(), target.path.begin(), target.path.end(),
      [](const auto& wanted, const auto& given) { return wanted == "*" || wanted == given; });
}

std::vector<std::string> names_in(const Target& target, const Route& route) {
  std::vector<std::string> names;
  for (std::size_t at = 0; at < target.path.size(); ++at) {
    if (route.pattern.path[at] != "*") continue;
    if (const auto fault = fault_in_name(target.path[at])) {
      throw Refusal{Status::invalid, "the URL, after /{}/: {}", target.path[at - 1], *fault};
    }
    names.push_back(target.path[at]);
  }
  return names;
}

void require_known_parameters(const Target& target, const Route& route) {
  const auto& known = route.pattern.query;
  for (const auto& given : target.query) {
    const auto is_it = [&](const auto& each) { return each.first == given.first; };
    if (std::none_of(known.begin(), known.end(), is_it)) {
      throw Refusal{Status::invalid, "{:.128}: this route has no such query parameter",
                    given.first};
    }
  }
}

bool must_wait(const Call& call) {
  return call.request.method != "GET" && !call.names.empty() && call.target.path[1] == "sessions" &&
         call.node.keeper.is_busy(call.names[0]);
}

// Such a request describes every member in its reply, or touches every member.
bool is_long(const Call& call) {
  constexpr std::size_t members_min = 500;
  const auto& path = call.target.path;
  if (call.names.size() != 1 || path[1] != "sessions") return false;
  const bool is_about_all = path.size() == 3 || path[3] == "open" || path[3] == "stop";
  const SessionRecord* const session = is_about_all ? call.node.registry.find(path[2]) : nullptr;
  return session && session->members.size() >= members_min;
}

void find_and_run(Node& node, const Probes& probes, const Request& request, const Reply& reply,
                  bool is_long_job);

// A long request's turn lasts while it waits for the session, and then until the worker has
// answered and the reply is written. Or many long requests would run in one round.
class LongRequest : public std::enable_shared_from_this<LongRequest> {
 public:
  explicit LongRequest(const Call& call)
      : subject_{call}, probes_{call.probes}, request_{call.request} {}

  bool step(Instant now) {
    // A worker that has stopped must not hold up the requests for the others.
    constexpr std::chrono::milliseconds worker_patience{100};
    if (stage_ == Stage::queued) {
      stage_ = Stage::awaiting_session;
      const auto go = [self = shared_from_this()] { self->run(); };
      request_.method == "GET" ? go() : subject_.node.keeper.when_free(subject_.names[0], go);
    }
    if (stage_ == Stage::with_worker) give_way_at_ = std::min(give_way_at_, now + worker_patience);
    return stage_ != Stage::done && now < give_way_at_;
  }

 private:
  enum class Stage : std::uint8_t { queued, awaiting_session, with_worker, done };

  void run() {
    Node& node = subject_.node;
    reply_to_failures(subject_.reply, [&] {
      node.keeper.require_tenure(tenure_);
      find_and_run(node, probes_, request_, subject_.reply, true);
    });
    const SessionRecord* const session = node.registry.find(subject_.names[0]);
    stage_ = session ? Stage::with_worker : Stage::done;
    if (!session) return;
    node.registry.when_applied(*session,
                               [self = shared_from_this()] { self->stage_ = Stage::done; });
  }

  const Subject subject_;
  const Probes probes_;
  const Request request_;
  const std::uint64_t tenure_ = subject_.node.keeper.tenure();
  Stage stage_ = Stage::queued;
  Instant give_way_at_ = never;
};

void run(const Route& route, const Call& call, bool is_long_job) {
  if (!is_long_job && is_long(call)) {
    return call.node.long_jobs.add(call.is_urgent(), [job = std::make_shared<LongRequest>(call)](
                                                         Instant now) { return job->step(now); });
  }
  if (!must_wait(call)) return route.run(call);
  call.node.keeper.when_free(call.names[0], [&node = call.node, probes = call.probes,
                                             request = call.request, reply = call.reply] {
    reply_to_failures(reply, [&] { dispatch(node, probes, request, reply); });
  });
}

void find_and_run(Node& node, const Probes& probes, const Request& request, const Reply& reply,
                  bool is_long_job) {
  const Target target{request.target};
  const std::string_view method =
      request.method == "HEAD" ? "GET" : std::string_view{request.method};
  std::string allowed;
  for (const Route& route : routes()) {
    if (!has_path(route, target)) continue;
    if (route.method == method) {
      require_known_parameters(target, route);
      const Call call{{node, names_in(target, route), reply}, probes, request, target};
      return run(route, call, is_long_job);
    }
    allowed.append(allowed.empty() ? "" : ", ").append(route.method);
  }
  if (allowed.empty()) {
    throw Refusal{Status::not_found, "there is no route {:.200}", request.target};
  }
  Response response = problem({Status::wrong_method, "this route takes {}", allowed});
  response.headers.emplace_back("Allow", allowed);
  reply(std::move(response));
}

}  // namespace

void dispatch(Node& node, const Probes& probes, const Request& request, const Reply& reply) {
  find_and_run(node, probes, request, reply, false);
}

}  // namespace burst::control
