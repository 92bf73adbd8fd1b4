// The part of etcd's v3 API that a cluster needs.
#pragma once

#include <atomic>
#include <optional>

#include "control/cluster/etcd_transport.hpp"

namespace burst::control::etcd {

using LeaseId = std::int64_t;   // Zero is none.
using Revision = std::int64_t;  // Zero is that of an absent key.

struct Entry {
  std::string key;
  std::string value;
  LeaseId lease = 0;
  Revision revision = 0;  // Of its last change.
};

// Without an end, the one key.
struct Range {
  std::string first;
  std::string end;

  // Requires: the prefix ends in '/'.
  static Range under(const std::string& prefix) {
    return {prefix, prefix.substr(0, prefix.size() - 1) + static_cast<char>('/' + 1)};
  }
};

struct Condition {
  // No comparison of values holds for an absent key.
  enum class Kind : std::uint8_t { revision_is, lease_is, value_is_not, value_is_below };

  std::string key;
  Kind kind;
  std::int64_t number = 0;
  std::string value;
};

inline Condition has_revision(std::string key, Revision revision) {
  return {std::move(key), Condition::Kind::revision_is, revision};
}
inline Condition is_absent(std::string key) { return has_revision(std::move(key), 0); }
inline Condition has_lease(std::string key, LeaseId lease) {
  return {std::move(key), Condition::Kind::lease_is, lease};
}
inline Condition has_other_value(std::string key, std::string value) {
  return {std::move(key), Condition::Kind::value_is_not, 0, std::move(value)};
}
inline Condition has_value_below(std::string key, std::string value) {
  return {std::move(key), Condition::Kind::value_is_below, 0, std::move(value)};
}

struct Operation {
  enum class Kind : std::uint8_t { get, put, erase, unless };

  Kind kind;
  Range range;
  std::string value;
  std::int64_t number = 0;  // The limit of a get, or the lease of a put.
  std::optional<Condition> veto;
  std::vector<Operation> steps;
};

inline Operation get(Range range, std::int64_t limit = 0) {
  return {Operation::Kind::get, std::move(range), {}, limit};
}
inline Operation put(std::string key, std::string value, LeaseId lease = 0) {
  return {Operation::Kind::put, {std::move(key)}, std::move(value), lease};
}
inline Operation erase(Range range) { return {Operation::Kind::erase, std::move(range)}; }
inline Operation unless(Condition veto, std::vector<Operation> steps) {
  return {.kind = Operation::Kind::unless, .veto = std::move(veto), .steps = std::move(steps)};
}

struct Transaction {
  std::vector<Condition> conditions;
  std::vector<Operation> operations;
};

struct Outcome {
  struct Result {
    std::vector<Entry> entries;
    bool has_more = false;
    bool was_vetoed = false;
  };

  std::string failure;  // If there is one, the transaction may or may not have happened.
  bool happened = false;
  Revision revision = 0;
  std::vector<Result> results;  // One for each operation, if it happened.
};

// For the control thread, where the callbacks run too.
class Client {
 public:
  using Post = std::function<void(std::function<void()>)>;
  using Done = std::function<void(Outcome)>;
  // An entry that was erased has revision zero.
  using Changed = std::function<void(std::vector<Entry>)>;
  using LeaseNews = std::function<void(LeaseId, const std::string& failure)>;

  static constexpr std::chrono::seconds usual_patience{2};

  Client(EtcdSettings settings, Post post);

  void transact(const Transaction& transaction, Done done,
                std::chrono::seconds patience = usual_patience);
  // Replaces the watch before. It ends by any failure, and if `from` has been compacted away.
  void watch(const Range& range, Revision from, Changed on_change, std::function<void()> on_end);

  // Gets a lease and renews it, however busy the control thread is, and tells of each attempt.
  // If the lease has lapsed it gets another.
  void keep_lease(std::chrono::seconds term, LeaseNews tell);
  // Makes a last transaction and revokes the lease. It blocks for a second at most.
  void leave(const Transaction& last);

 private:
  void renew_lease();
  void note_renewal(bool was_grant, const Transport::Answer& answer);

  const Post post_;
  std::uint64_t watches_ = 0;
  std::chrono::milliseconds term_{};
  LeaseNews tell_of_lease_;
  std::atomic<LeaseId> lease_ = 0;
  std::atomic<bool> has_left_ = false;
  Transport transport_;  // Its thread uses the rest.
};

}  // namespace burst::control::etcd
