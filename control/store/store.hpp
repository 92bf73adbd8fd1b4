// Where sessions outlast the process. A session is stored as a list of records, which mean nothing
// to the store.
#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <vector>

#include "control/refusal.hpp"

namespace burst::control {

struct StoredSession {
  std::string name;
  std::vector<std::string> records;  // Oldest first.

  // The session has been deleted, and only its name has yet to be given up.
  bool is_tombstone() const { return records.size() == 1 && records.front().empty(); }
};

struct StoredState {
  std::uint32_t life = 0;  // One more than when these sessions were last loaded, by any node.
  std::vector<StoredSession> sessions;
  std::vector<std::uint64_t> vacated_ports;  // Those whose time has not run out.
};

struct StoreWrite {
  enum class Kind : std::uint8_t {
    amend,    // Adds the record.
    replace,  // Makes it the session's only one. The session may be new.
    erase,    // The session may be absent.
  };

  Kind kind;
  std::string session;
  std::string record;
  // A store with a limit on size keeps some room from these, so that the others always fit.
  bool may_grow = false;
  // To be kept with the same write, for this long.
  std::vector<std::uint64_t> vacated_ports;
  std::chrono::seconds quarantine{};
};

struct WriteFailure {
  Refusal refusal;  // A conflict says that the session is another node's.
  bool may_have_landed;
  bool is_leaving = false;  // The session is on its way to another node, or may be there already.
};

class Store {
 public:
  using Done = std::function<void(const std::optional<WriteFailure>&)>;
  // Runs a function on the control thread. Any thread may call it.
  using Post = std::function<void(std::function<void()>)>;

  virtual ~Store() = default;

  // Writes all or nothing, and does not wait. `done` runs later, on the control thread, and within
  // seconds. A write never lands after the next one of its session.
  // Requires: the session has no other write under way.
  virtual void write(StoreWrite write, Done done) = 0;
  // False if, with so many more bytes, the session might no longer fit into one record.
  virtual bool can_amend(const std::string& /*session*/, std::size_t /*bytes*/) const {
    return true;
  }
  // Whether other nodes look up in it which sessions exist.
  virtual bool is_shared() const { return false; }
};

}  // namespace burst::control
