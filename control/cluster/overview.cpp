#include "control/cluster/overview.hpp"

#include <nlohmann/json.hpp>

#include "control/api/routes.hpp"
#include "control/cluster/forwarding.hpp"

namespace burst::control {
namespace {

// Makes one page of the first pages of several nodes.
class PageMerger {
 public:
  PageMerger(std::size_t nodes, std::size_t size, Reply reply)
      : awaited_{nodes}, size_{size}, reply_{std::move(reply)} {}

  void take(const Response& response) {
    if (!failure_) reply_to_failures([&](Response why) { failure_ = why; }, [&] { add(response); });
    if (--awaited_ == 0) reply_(failure_ ? *failure_ : page());
  }

  Response page() const {
    Json sessions = Json::array();
    for (const auto& [name, summary] : sessions_) sessions.push_back(summary);
    const Json next = has_more_ && !sessions.empty() ? sessions.back()["id"] : Json{};
    const Json document{{"sessions", sessions}, {"next", next}, {"total", total_}};
    return {Status::ok, "application/json", document.dump() + '\n'};
  }

 private:
  void add(const Response& response) {
    if (response.status != Status::ok) {
      throw Refusal{Status::unavailable, "the list would be incomplete: {}", detail_of(response)};
    }
    const Json part = Json::parse(response.body);
    for (const Json& summary : part.at("sessions")) sessions_.emplace(summary.at("id"), summary);
    total_ += part.at("total").get<std::size_t>();
    has_more_ = has_more_ || !part.at("next").is_null() || sessions_.size() > size_;
    while (sessions_.size() > size_) sessions_.erase(std::prev(sessions_.end()));
  }

  std::size_t awaited_;
  const std::size_t size_;
  const Reply reply_;
  std::map<std::string, Json> sessions_;
  std::size_t total_ = 0;
  bool has_more_ = false;
  std::optional<Response> failure_;
};

std::string percent_encoded(std::string_view text) {
  std::string encoded;
  for (const char octet : text) encoded += fmt::format("%{:02X}", static_cast<std::uint8_t>(octet));
  return encoded;
}

void describe_node(JsonWriter& out, const ClusterNode& node) {
  out.field("name", node.name)
      .field("role", node.role)
      .field("api_url", node.api_url)
      .field("media_address", node.seat.empty() ? std::nullopt : std::optional{node.seat})
      .field("sessions", node.sessions)
      .field("members", node.members)
      .field("sessions_max", node.sessions_max)
      .field("members_max", node.members_max)
      .field("draining", node.draining)
      .field("fit", node.is_fit);
}

}  // namespace

std::vector<ClusterNode> Overview::holders_of_all_seats() const {
  require_etcd(cluster_);
  if (cluster_.etcd_is_being_refilled()) {
    throw Refusal{
        Status::unavailable,
        "the list would be incomplete: etcd is being filled again; ?local=true lists one node"};
  }
  std::vector<ClusterNode> holders;
  for (const auto& [seat, name] : cluster_.seats()) {
    const ClusterNode* const holder = find_node(cluster_, name);
    if (!holder) {
      throw Refusal{Status::unavailable,
                    "the list would be incomplete: no node holds the media address {}; "
                    "?local=true lists one node",
                    seat};
    }
    holders.push_back(*holder);
    holders.back().seat = seat;  // The node's own word may lag.
  }
  return holders;
}

void Overview::list_sessions(const Call& call) {
  const std::vector<ClusterNode> holders = holders_of_all_seats();
  const std::size_t size = route::page_size(call);
  const auto merger = std::make_shared<PageMerger>(holders.size(), size, call.reply);
  if (holders.empty()) return call.reply(merger->page());

  Request request = call.request;
  request.target = fmt::format("/v1/sessions?local=true&limit={}&after={}", size,
                               percent_encoded(call.parameter("after").value_or("")));
  const Reply take = [merger](const Response& response) { merger->take(response); };
  for (const ClusterNode& holder : holders) {
    if (holder.name != node_name()) {
      forward(peers_, holder, holder.seat, request, take);
      continue;
    }
    reply_to_failures(take, [&] {
      require_seat(cluster_, holder.seat);
      dispatch(call.node, call.probes, request, take);
    });
  }
}

void Overview::list_nodes(const Call& call) {
  const Cluster::Nodes nodes = present_nodes(cluster_, call.node);
  std::vector<std::string> vacant;
  for (const auto& [seat, holder] : cluster_.seats()) {
    if (holder.empty()) vacant.push_back(seat);
  }
  call.reply(json_response(Status::ok, [&](JsonWriter& out) {
    out.field("node", node_name()).field("etcd_reachable", cluster_.etcd_is_reachable());
    out.objects("nodes", nodes.begin(), nodes.end(),
                [&](const auto& entry) { describe_node(out, entry.second); });
    out.field("vacant", vacant);
  }));
}

void Overview::hand_over(const Call& call, const std::optional<std::string>& to) {
  cluster_.hand_over(
      to.value_or(""), [reply = call.reply](const Refusal* refusal, const std::string& successor) {
        if (refusal) return reply(problem(*refusal));
        reply(json_response(Status::ok, [&](JsonWriter& out) { out.field("to", successor); }));
      });
}

}  // namespace burst::control
