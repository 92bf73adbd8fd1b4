#include "control/cluster/router.hpp"

#include <fmt/format.h>

#include "control/api/routes.hpp"
#include "control/cluster/forwarding.hpp"
#include "control/cluster/overview.hpp"
#include "control/cluster/placement.hpp"

namespace burst::control {
namespace {

// No further node is asked to create a session after this long, which outlasts one silent node.
constexpr std::chrono::seconds placing_max{15};

// Empty unless the route is under /v1/sessions/S.
std::string session_in(const Target& target) {
  const auto& path = target.path;
  const bool has_one =
      path.size() >= 3 && path[0] == "v1" && path[1] == "sessions" && !fault_in_name(path[2]);
  return has_one ? path[2] : "";
}

bool may_create(const Request& request) {
  const std::vector<std::string> path = Target{request.target}.path;
  return (request.method == "PUT" && path.size() == 3) ||
         (request.method == "POST" && path.size() == 4 && path[3] == "open");
}

}  // namespace

struct Router::Parts {
  class Errand;

  Parts(boost::asio::io_context& loop, Node& its_node, Probes its_probes, Cluster& its_cluster)
      : node{its_node}, probes{std::move(its_probes)}, cluster{its_cluster}, peers{loop} {
    probes.cluster = &overview;
  }

  bool has(const std::string& session) const {
    return is_seated(cluster.self()) && node.registry.find(session);
  }

  Node& node;
  Probes probes;
  Cluster& cluster;
  Peers peers;
  Overview overview{cluster, peers};
  Placement placement;
};

// A request about a session, until the node that has it or will have it has answered.
class Router::Parts::Errand : public std::enable_shared_from_this<Errand> {
 public:
  Errand(Parts& parts, std::string session, Request request, Reply reply)
      : parts_{parts},
        session_{std::move(session)},
        request_{std::move(request)},
        reply_{std::move(reply)} {}

  void route() {
    if (!parts_.cluster.is_sure_of_its_sessions()) {
      return parts_.cluster.when_sure(
          step([this](const Refusal* refusal) { refusal ? reply_(problem(*refusal)) : route(); }));
    }
    if (const std::string* seat = request_.header(forwarded_header)) return serve(*seat, reply_);
    if (parts_.node.keeper.is_busy(session_)) {  // It may be about to come, or to go.
      return parts_.node.keeper.when_free(session_, step([this] { route(); }));
    }
    if (parts_.has(session_)) return dispatch(parts_.node, parts_.probes, request_, reply_);
    require_etcd(parts_.cluster);
    parts_.cluster.find_owner(session_,
                              step([this](const Refusal* refusal, const SessionOwner& owner) {
                                refusal ? reply_(problem(*refusal)) : go_to(owner);
                              }));
  }

 private:
  // Keeps the errand alive until the work is done, and replies if that throws.
  template <class Work>
  struct Step {
    std::shared_ptr<Errand> errand;
    Work work;

    void operator()(const auto&... arguments) const {
      reply_to_failures(errand->reply_, [&] { work(arguments...); });
    }
  };

  template <class Work>
  Step<Work> step(Work work) {
    return {shared_from_this(), std::move(work)};
  }

  void go_to(const SessionOwner& owner) {
    if (owner.seat.empty()) return may_create(request_) ? place() : reply_that_there_is_none();
    const ClusterNode* const holder = find_node(parts_.cluster, owner.node);
    if (!holder) {
      throw Refusal{Status::unavailable,
                    "session \"{}\" is at {}, whose node is gone and has not been replaced yet",
                    session_, owner.seat};
    }
    ask(*holder, owner.seat, reply_);
  }

  // The routes word the 404, or what else is wrong with the request.
  void reply_that_there_is_none() { dispatch(parts_.node, parts_.probes, request_, reply_); }

  void place() {
    const auto now = std::chrono::steady_clock::now();
    const Cluster::Nodes nodes = present_nodes(parts_.cluster, parts_.node);
    const ClusterNode* const chosen =
        now - start_ < placing_max ? parts_.placement.choose(nodes, tried_, now) : nullptr;
    if (!chosen) return give_up();
    tried_.insert(chosen->name);
    ask(*chosen, chosen->seat,
        step([this, name = chosen->name](const Response& response) { on_placed(name, response); }));
  }

  // After a refusal the owner is looked up again: another node may have won the name, or this one
  // may have created the session and failed to say so. The store lets no second copy in.
  void on_placed(const std::string& node, const Response& response) {
    if (response.status != Status::created) parts_.placement.take_back(node);
    if (response.status == Status::conflict) {
      conflict_ = response;
    } else if (response.status == Status::unavailable) {
      refusals_.push_back(fmt::format("{}: {}", node, detail_of(response)));
    } else {
      return reply_(response);
    }
    route();
  }

  void give_up() {
    if (conflict_) return reply_(*conflict_);
    if (refusals_.empty()) refusals_.emplace_back("none is active and fit");
    throw Refusal{Status::unavailable, "no node takes the session: {}", fmt::join(refusals_, "; ")};
  }

  void ask(const ClusterNode& node, const std::string& seat, const Reply& then) {
    if (node.name == parts_.cluster.self().name) return serve(seat, then);
    forward(parts_.peers, node, seat, request_, then);
  }

  void serve(const std::string& seat, const Reply& then) {
    if (parts_.node.keeper.is_busy(session_)) {
      return parts_.node.keeper.when_free(session_, step([=, this] { serve(seat, then); }));
    }
    reply_to_failures(then, [&] {
      require_seat(parts_.cluster, seat);
      // A creation that timed out may have left the session in etcd alone.
      if (!parts_.has(session_) && !may_create(request_)) {
        parts_.node.keeper.require_saved(session_);
      }
      dispatch(parts_.node, parts_.probes, request_, then);
    });
  }

  Parts& parts_;
  const std::string session_;
  const Request request_;
  const Reply reply_;
  const Placement::Time start_ = std::chrono::steady_clock::now();
  std::set<std::string> tried_;
  std::vector<std::string> refusals_;
  std::optional<Response> conflict_;
};

Router::Router(boost::asio::io_context& loop, Node& node, const Probes& probes, Cluster& cluster)
    : parts_{std::make_unique<Parts>(loop, node, probes, cluster)} {}

Router::~Router() = default;

void Router::handle(const Request& request, const Reply& reply) {
  Parts& parts = *parts_;
  if (const std::string* seat = request.header(forwarded_header)) {
    require_seat(parts.cluster, *seat);
  }
  std::string session = session_in(Target{request.target});
  const bool would_wait = !parts.cluster.is_sure_of_its_sessions() ||
                          (request.method != "GET" && parts.node.keeper.is_busy(session));
  if (session.empty() || (parts.has(session) && !would_wait)) {
    return dispatch(parts.node, parts.probes, request, reply);
  }
  std::make_shared<Parts::Errand>(parts, std::move(session), request, reply)->route();
}

}  // namespace burst::control
