#pragma once

#include <list>
#include <map>

#include "control/sdp/negotiation.hpp"

namespace burst::control::sdp {

// The relay's offers that wait for an answer.
class Invitations {
 public:
  static constexpr std::size_t open_max = 65'536;
  static constexpr std::chrono::seconds lifetime{180};  // As SIP's Timer C.

  // The SSRC tells a session from an earlier one of its name.
  using Key = std::tuple<std::string, std::uint32_t, std::string>;
  struct Invitation {
    std::vector<std::pair<std::string, std::string>> query;
    Statement offer;
  };

  static Key key_of(const SessionRecord& session, const std::string& member) {
    return {std::string{session.name}, session.spec.ssrc.value_or(0), member};
  }

  const Invitation* find(const Key& key) const {
    const auto found = index_.find(key);
    return found == index_.end() ? nullptr : &found->second->invitation;
  }

  // False if there are too many.
  bool put(const Key& key, Invitation invitation) {
    erase(key);
    if (index_.size() >= open_max) return false;
    index_[key] = by_age_.insert(by_age_.end(), {key, now_ + lifetime, std::move(invitation)});
    return true;
  }

  bool erase(const Key& key) {
    const auto entry = index_.extract(key);
    if (entry) by_age_.erase(entry.mapped());
    return !!entry;
  }

  // Members share ports, so none need be set aside. These go round against the port book's turn,
  // which makes it rare that one address meets itself on a port.
  std::uint16_t promise_port(const PortPlan& ports, unsigned shard) {
    const unsigned pairs = ports.pairs_per_shard();
    return ports.even_port(shard, pairs - 1 - promised_.at(shard)++ % pairs);
  }

  void advance(Instant now) {
    now_ = now;
    while (!by_age_.empty() && by_age_.front().due <= now) erase(by_age_.front().key);
  }

 private:
  struct Entry {
    Key key;
    Instant due;
    Invitation invitation;
  };

  Instant now_{};
  std::list<Entry> by_age_;
  std::map<Key, std::list<Entry>::iterator> index_;
  std::array<unsigned, shard_count> promised_{};
};

}  // namespace burst::control::sdp
