#pragma once

#include "burst/time.hpp"
#include "control/cluster/etcd.hpp"
#include "control/cluster/layout.hpp"
#include "control/cluster/roster.hpp"

namespace burst::control {

// Keeps the node's lease and its own entry in the roster, and a copy of the roster. Whenever the
// watch has ended it reads the roster anew, so it needs no history.
class Membership {
 public:
  Membership(etcd::Client& client, const ClusterSettings& settings);

  // Throws StartError if the first that it reads is of a newer format.
  void advance(Instant now, const ClusterNode& self);

  // As it was last known, if etcd is out of reach.
  const Roster& roster() const noexcept { return roster_; }
  // Why etcd cannot be used. Empty if it can.
  const std::string& trouble() const noexcept { return trouble_; }
  // Why etcd takes no writes though it answers, as when it is out of space. Empty if it does.
  const std::string& write_trouble() const noexcept { return write_trouble_; }
  // Zero unless etcd can be used and has this node in the roster.
  etcd::LeaseId lease() const noexcept {
    return trouble_.empty() && listed_lease_ == lease_ ? lease_ : 0;
  }
  bool has_namesake() const noexcept { return listed_lease_ != 0 && listed_lease_ != lease_; }

  // The argument says that the roster has been read whole.
  std::function<void(bool)> on_change = [](bool) {};

 private:
  void note_lease(etcd::LeaseId lease, const std::string& failure);
  void read_roster();
  void take_roster(const etcd::Outcome& outcome);
  void apply(const etcd::Entry& entry);
  void publish(const ClusterNode& self);
  void probe_writes();

  etcd::Client& client_;
  const Layout layout_;
  const std::string name_;
  const std::size_t failures_tolerated_;
  Roster roster_;
  std::string trouble_ = "etcd has not answered yet";
  std::size_t failures_ = 0;  // Of renewals, in a row.
  etcd::LeaseId lease_ = 0;
  etcd::LeaseId listed_lease_ = 0;  // That of the entry with this node's name.
  bool is_reading_ = false;
  bool is_watching_ = false;
  bool has_joined_ = false;
  bool is_publishing_ = false;
  NodeRole published_role_ = NodeRole::joining;
  Instant next_publication_{};
  Instant own_entry_due_ = never;  // By when the watch must have told of a publication.
  std::string write_trouble_;
  bool last_probe_failed_ = false;
  bool is_probing_ = false;
  Instant next_probe_{};
};

}  // namespace burst::control
