// Relay ports that members have given up. A phone that missed the end of its call goes on sending
// to its port, and must not be taken for a newcomer who is behind the same NAT.
#pragma once

#include <deque>
#include <unordered_map>
#include <vector>

#include "burst/time.hpp"
#include "dataplane/relay/leg_table.hpp"

namespace burst::control {

// Stands for a relay port and one public address.
inline std::uint64_t quarantine_key(std::uint16_t local_port, const IpAddress& address) {
  return relay::address_key(local_port, address);
}

struct VacatedPort {
  std::uint64_t key;    // From quarantine_key().
  std::uint64_t owner;  // Stands for the session and member that may have it back. Zero: nobody.
};

class Quarantine {
 public:
  explicit Quarantine(std::chrono::seconds period) : period_{period} {}

  std::chrono::seconds period() const noexcept { return period_; }

  void add(const VacatedPort& port) {
    const auto [entry, is_new] = entries_.try_emplace(port.key, Entry{port.owner});
    if (entry->second.owner != port.owner) entry->second.owner = 0;
    entry->second.ends = now_ + period_;
    if (is_new) agenda_.emplace_back(now_ + period_, port.key);
  }

  bool bars(const VacatedPort& wanted) const {
    const auto entry = entries_.find(wanted.key);
    return entry != entries_.end() && entry->second.owner != wanted.owner &&
           now_ < entry->second.ends;
  }

  void advance(Instant now) {
    now_ = now;
    for (unsigned n = 0; n < ends_per_advance && !agenda_.empty(); ++n) {
      const auto [due, key] = agenda_.front();
      if (due > now) return;
      agenda_.pop_front();
      if (entries_.at(key).ends <= now) {
        entries_.erase(key);
      } else {
        agenda_.emplace_back(now + period_, key);
      }
    }
  }

 private:
  static constexpr unsigned ends_per_advance = 1024;

  struct Entry {
    std::uint64_t owner;
    Instant ends{};
  };

  const std::chrono::seconds period_;
  Instant now_{};
  std::unordered_map<std::uint64_t, Entry> entries_;
  std::deque<std::pair<Instant, std::uint64_t>> agenda_;  // Each key once.
};

}  // namespace burst::control
