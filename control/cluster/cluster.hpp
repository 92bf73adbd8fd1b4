// What the API knows of the cluster. A seat is a media address and the sessions that were given
// it; one node at a time holds it. All of this is for the control thread.
#pragma once

#include <functional>
#include <map>
#include <optional>

#include "burst/names.hpp"
#include "control/refusal.hpp"

namespace burst::control {

enum class NodeRole : std::uint8_t {
  joining,  // It has yet to hear from etcd, or to learn whether its own seat is free.
  standby,
  loading,  // It brings a seat's sessions back.
  active,
  handing_over,  // It still relays, and refuses changes.
};

struct ClusterNode {
  std::string name;
  std::string api_url;  // Without a path: "http://192.0.2.2:8470".
  NodeRole role = NodeRole::joining;
  std::string seat;  // Its address, IPv4 if it has one. Empty without a seat.
  std::size_t sessions = 0;
  std::size_t members = 0;
  std::size_t sessions_max = 0;
  std::size_t members_max = 0;
  bool draining = false;
  bool is_fit = true;        // Its link is up and its workers turn.
  bool sees_refill = false;  // etcd has lost its data, and some session may not be back in it.

  bool operator==(const ClusterNode&) const = default;
};

struct SessionOwner {
  std::string seat;  // Empty if there is no such session.
  std::string node;  // Empty while nobody holds the seat.
};

class Cluster {
 public:
  using Nodes = std::map<std::string, ClusterNode, std::less<>>;
  // Each seat, with the node that holds it or an empty name.
  using Seats = std::map<std::string, std::string, std::less<>>;
  // In both, a null refusal is success. They may run before the call returns.
  using OwnerFound = std::function<void(const Refusal*, const SessionOwner&)>;
  using HandedOver = std::function<void(const Refusal*, const std::string& successor)>;

  virtual ~Cluster() = default;

  virtual const ClusterNode& self() const = 0;
  // Those with a lease, this one included, as etcd last told. Loads lag by about 200 ms.
  virtual const Nodes& nodes() const = 0;
  virtual const Seats& seats() const = 0;
  virtual bool etcd_is_reachable() const = 0;
  // While this is so, what etcd lacks may exist all the same.
  virtual bool etcd_is_being_refilled() const = 0;
  // Why this node takes no sessions of its own, if so.
  virtual std::optional<std::string> why_not_ready() const = 0;

  // False after a pause, in which this node may have been replaced and its sessions changed.
  virtual bool is_sure_of_its_sessions() const = 0;
  // Calls back once it is sure or has no seat, or with a refusal after some seconds.
  virtual void when_sure(std::function<void(const Refusal*)> then) = 0;

  // Asks etcd, and answers within seconds.
  virtual void find_owner(const std::string& session, OwnerFound done) = 0;
  // Gives this node's seat to that standby, or to any if the name is empty.
  virtual void hand_over(const std::string& successor, HandedOver done) = 0;
};

}  // namespace burst::control

namespace burst {
template <>
inline constexpr auto names<control::NodeRole> = name_list("joining", "standby", "loading",
                                                           "active", "handing_over");
}  // namespace burst
