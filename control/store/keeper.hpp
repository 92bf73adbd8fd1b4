#pragma once

#include <list>
#include <set>

#include "control/sessions/registry.hpp"
#include "control/store/store.hpp"

namespace burst::control {

struct Outlook;

// Stores each change that a caller asks for before the registry makes it, so that what is
// acknowledged is durable and what cannot be stored never happens. What the relay changes by itself
// is stored afterwards. Without a store, every call finishes at once.
class Keeper {
 public:
  // Null for success.
  using Done = std::function<void(const Refusal*)>;

  struct Tally {
    std::uint64_t writes = 0;
    std::uint64_t failures = 0;
  };

  Keeper(Registry& registry, Courier& courier, EventLog& events);

  // Brings the sessions back, as fast as the workers take them, and from then on writes to the
  // store. `pause` is called while they are behind. Throws std::runtime_error.
  // Requires: the registry is empty.
  void restore(Store& store, StoredState state, const std::function<void()>& pause);
  // Once the writes under way have ended, forgets every session and leaves the store as it is.
  // From this call until the next restore(), changes are refused.
  void let_go(std::function<void()> done);
  bool has_store() const noexcept { return store_ != nullptr; }
  // For a request that waits, during which the sessions may move to another node. The check throws
  // Refusal unless this node has held them all along.
  std::uint64_t tenure() const noexcept { return tenure_; }
  void require_tenure(std::uint64_t since) const;

  // A session takes one change at a time. The calls below require that it is not busy.
  bool is_busy(std::string_view session) const { return waiting_.contains(session); }
  void when_free(std::string_view session, std::function<void()> next);

  // Throws Refusal for what is wrong with the edit itself.
  void edit(const std::string& name, SessionEdit edit, Done done);
  void end_crisis(const SessionRecord& session, Done done);
  void stop(const SessionRecord& session, Done done);
  // Done once the worker has let go of it.
  void remove(const SessionRecord& session, Done done);

  // Before saying that something is absent, which the store may have. Throws Refusal.
  void require_saved(std::string_view session) const;

  void advance(Instant now);

  const Tally& tally() const noexcept { return tally_; }
  // Sessions that may differ from what the store has.
  std::size_t unsaved() const noexcept { return unsaved_.size() + unsaved_under_way_; }
  // Why the last write failed. Empty if it did not.
  const std::string& trouble() const noexcept { return trouble_; }

 private:
  using Written = std::function<void(const WriteFailure*)>;

  void write(const Outlook& outlook, bool is_new, Written then);
  void write(StoreWrite write, const std::vector<VacatedPort>& vacated, Written then);
  void note_outcome(const std::optional<WriteFailure>& failure);
  void save(const std::string& name);
  void forget_sessions();

  Registry& registry_;
  Courier& courier_;
  EventLog& events_;
  Store* store_ = nullptr;
  bool has_let_go_ = false;
  std::uint64_t tenure_ = 0;
  std::vector<std::function<void()>> awaiting_empty_;
  std::uint32_t life_ = 0;
  std::map<std::string, std::list<std::function<void()>>, std::less<>> waiting_;
  std::set<std::string, std::less<>> unsaved_;
  std::vector<std::uint64_t> unsaved_vacated_ports_;  // They go with the next write.
  std::size_t unsaved_under_way_ = 0;  // Taken from `unsaved_` by writes that have yet to end.
  std::size_t saving_ = 0;
  Instant now_{};
  Instant next_attempt_{};
  std::string trouble_;
  Tally tally_;
};

}  // namespace burst::control
