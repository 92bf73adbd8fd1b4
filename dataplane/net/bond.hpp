#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace burst::net {

struct BondState {
  unsigned links_up;
  unsigned active;  // The member's place in the list.
};

// An active-backup port over others, which it closes with itself. DPDK follows their links and
// moves the first one's MAC to the one in use.
class Bond {
 public:
  // Throws StartError.
  Bond(const std::string& name, std::vector<std::uint16_t> members);
  Bond(const Bond&) = delete;
  ~Bond();

  std::uint16_t id() const noexcept { return id_; }
  BondState state() const;
  std::uint16_t active_member() const;
  bool has_other_link_up(std::uint16_t member) const;
  // Frames that members have missed while in use. A backup is not polled, and misses all.
  std::uint64_t missed() const;

  // These three require that no worker uses the bond, and throw StartError.
  // Stops a member, and goes on without it.
  void suspend(std::uint16_t member);
  // Requires: the bond is stopped. DPDK would not notice a link that is up already.
  void resume();
  // Closes a member for good.
  void remove(std::uint16_t member);
  std::optional<std::uint16_t> suspended() const noexcept { return suspended_; }

 private:
  std::vector<std::uint16_t> members_up() const;

  std::vector<std::uint16_t> members_;
  std::optional<std::uint16_t> suspended_;
  mutable std::vector<std::uint64_t> missed_by_member_ =
      std::vector<std::uint64_t>(members_.size());
  mutable std::uint64_t missed_ = 0;
  std::uint16_t id_ = 0;
};

}  // namespace burst::net
