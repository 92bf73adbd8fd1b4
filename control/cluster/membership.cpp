#include "control/cluster/membership.hpp"

#include "burst/start_error.hpp"
#include "control/log.hpp"

namespace burst::control {

Membership::Membership(etcd::Client& client, const ClusterSettings& settings)
    : client_{client},
      layout_{settings.prefix},
      name_{settings.node},
      failures_tolerated_{settings.etcd.urls.size()} {
  client.keep_lease(settings.lease, [this](etcd::LeaseId lease, const std::string& failure) {
    note_lease(lease, failure);
  });
}

void Membership::note_lease(etcd::LeaseId lease, const std::string& failure) {
  if (lease_ != 0 && lease != lease_) {
    log(Severity::warning, "this node's lease has lapsed");
    if (listed_lease_ == lease_) listed_lease_ = 0;
    is_watching_ = false;  // Behind a proxy, a watch can outlast the etcd that it was made with.
  }
  lease_ = lease;
  failures_ = failure.empty() ? 0 : failures_ + 1;
  if (failures_ > failures_tolerated_) {
    trouble_ = "etcd is unreachable: " + failure;
    is_watching_ = false;
  }
  if (failure.empty() && !is_watching_ && !is_reading_) read_roster();
}

void Membership::read_roster() {
  is_reading_ = true;
  client_.transact({.operations = {etcd::get({layout_.format()}),
                                   etcd::get(etcd::Range::under(layout_.roster()))}},
                   [this](const etcd::Outcome& outcome) { take_roster(outcome); });
}

void Membership::take_roster(const etcd::Outcome& outcome) {
  is_reading_ = false;
  if (!outcome.happened) {
    trouble_ = "etcd cannot be read: " + outcome.failure;
    return;
  }
  for (const etcd::Entry& format : outcome.results[0].entries) {
    if (parse_unsigned(format.value) == Layout::version) continue;
    trouble_ = fmt::format("{} in etcd says format version {:.20}, and this release knows only {}",
                           format.key, format.value, Layout::version);
    if (has_joined_) return;
    throw StartError{"{}", trouble_};
  }

  trouble_.clear();
  has_joined_ = is_watching_ = true;
  roster_ = {};
  listed_lease_ = 0;
  own_entry_due_ = never;
  const auto take = [this](const std::vector<etcd::Entry>& entries, bool is_whole = false) {
    for (const etcd::Entry& entry : entries) apply(entry);
    on_change(is_whole);
  };
  client_.watch(etcd::Range::under(layout_.roster()), outcome.revision + 1, take,
                [this] { is_watching_ = false; });
  take(outcome.results[1].entries, true);
}

void Membership::apply(const etcd::Entry& entry) {
  const std::string name = entry.key.substr(entry.key.rfind('/') + 1);
  const auto update = [&](auto& map, auto decode) {
    map.erase(name);
    try {
      if (entry.revision != 0) map.emplace(name, decode());
    } catch (const std::exception& error) {
      log(Severity::error, "{} in etcd is damaged: {}", entry.key, error.what());
    }
  };
  if (entry.key == layout_.node(name)) {
    update(roster_.nodes, [&] { return decode_node(name, entry.value); });
    if (name != name_) return;
    listed_lease_ = entry.lease;
    own_entry_due_ = never;
  } else if (entry.key == layout_.seat(name)) {
    update(roster_.seats, [&] { return decode_seat(name, entry.value, entry.revision); });
  } else if (entry.key == layout_.holder(name)) {
    update(roster_.holders, [&] { return SeatHolder{entry.value, entry.lease}; });
  } else if (entry.key == layout_.offer(name)) {
    update(roster_.offers, [&] { return decode_offer(entry.value, entry.revision); });
  }
}

void Membership::advance(Instant now, const ClusterNode& self) {
  if (!trouble_.empty()) return;
  if (!is_probing_ && now >= next_probe_) {
    next_probe_ = now + std::chrono::milliseconds{500};
    probe_writes();
  }
  if (now >= own_entry_due_) is_watching_ = false;  // A watch may fall silent without ending.
  if (lease_ == 0 || has_namesake() || is_publishing_ || !is_watching_) return;
  if (now < next_publication_ && self.role == published_role_) return;
  if (const ClusterNode* listed = entry_of(roster_.nodes, name_); listed && *listed == self) return;
  next_publication_ = now + std::chrono::milliseconds{200};
  own_entry_due_ = std::min(own_entry_due_, now + std::chrono::seconds{5});
  publish(self);
}

// etcd checks its alarms and the user's rights before the condition, which never holds. So this is
// refused whenever a write would be, and leaves no revision behind.
void Membership::probe_writes() {
  is_probing_ = true;
  client_.transact({{etcd::has_revision(layout_.probe(), 1)}, {etcd::put(layout_.probe(), "")}},
                   [this](const etcd::Outcome& outcome) {
                     is_probing_ = false;
                     const bool has_failed = !outcome.failure.empty();
                     const bool is_lasting =
                         std::exchange(last_probe_failed_, has_failed) && has_failed;
                     write_trouble_ = is_lasting ? "etcd takes no writes: " + outcome.failure : "";
                   });
}

void Membership::publish(const ClusterNode& self) {
  const std::string key = layout_.node(name_);
  const std::string version = std::to_string(Layout::version);
  etcd::Transaction entry{{etcd::has_lease(key, listed_lease_)},
                          {etcd::put(key, encode(self), lease_)}};
  if (listed_lease_ == 0) {
    entry.operations.push_back(etcd::unless(etcd::has_other_value(layout_.format(), version),
                                            {etcd::put(layout_.format(), version)}));
  }
  is_publishing_ = true;
  published_role_ = self.role;
  client_.transact(entry, [this](const etcd::Outcome& /*outcome*/) { is_publishing_ = false; });
}

}  // namespace burst::control
