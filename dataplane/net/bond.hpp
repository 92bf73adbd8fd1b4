#pragma once

#include <cstdint>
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
  // Closes a member for good. Throws StartError.
  void remove(std::uint16_t member);

 private:
  std::vector<std::uint16_t> members_;
  std::uint16_t id_ = 0;
};

}  // namespace burst::net
