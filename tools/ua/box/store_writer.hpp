#pragma once

#include <limits>
#include <span>

#include "tools/ua/box/store.hpp"

namespace burst::ua {

inline constexpr std::uint64_t no_quota = std::numeric_limits<std::uint64_t>::max();

enum class Saved : std::uint8_t { yes, over_quota, purged };

// Each call is one short transaction, so several boxes can share a store. A call that throws, as
// on a full disk, has changed nothing.
class StoreWriter : public Store {
 public:
  // Creates a missing file. `quota` limits the bytes of the file that are in use.
  explicit StoreWriter(const std::filesystem::path& file, std::uint64_t quota = no_quota);

  // Adds `parts` to the item and stores its sender and whether it is complete. On success the item
  // has its counts, its end and, if it was new, its id. Otherwise nothing has changed.
  Saved save(Item& item, std::span<const Part> parts);

  // Erases what has expired by `now`, and says how many items that was.
  int purge(WallTime now);

 private:
  std::uint64_t bytes_in_use() const;

  std::uint64_t quota_;
};

}  // namespace burst::ua
