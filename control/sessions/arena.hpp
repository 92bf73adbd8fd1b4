#pragma once

#include <memory>
#include <unordered_map>
#include <vector>

#include "burst/bytes.hpp"
#include "burst/huge_pages.hpp"

namespace burst::control {

// Memory for what one worker reads: whole cache lines, on transparent huge pages, and
// packed so that a session's objects are neighbours. Only the control thread calls it.
class Arena {
 public:
  // Runs no destructor. The objects own nothing, and at exit they are still linked to each other.
  struct Release {
    Arena* arena = nullptr;
    std::size_t size = 0;
    void operator()(void* memory) const noexcept { arena->release(memory, size); }
  };
  template <class T>
  using Owned = std::unique_ptr<T, Release>;

  Arena() = default;
  Arena(const Arena&) = delete;
  ~Arena();

  template <class T, class... Args>
  Owned<T> make(Args&&... args) {
    return {new (allocate(sizeof(T))) T{std::forward<Args>(args)...}, {this, sizeof(T)}};
  }

  template <class T>
  Owned<T> make_array(std::size_t count) {
    auto* const first = static_cast<T*>(allocate(count * sizeof(T)));
    std::uninitialized_value_construct_n(first, count);
    return {first, {this, count * sizeof(T)}};
  }

  std::size_t bytes_in_use() const noexcept { return bytes_in_use_; }

 private:
  void* allocate(std::size_t size);
  void release(void* memory, std::size_t size) noexcept;

  std::size_t bytes_in_use_ = 0;
  std::vector<HugePages> chunks_;
  MutableBytes unused_;                                  // Of the newest chunk.
  std::unordered_map<std::size_t, void*> free_by_size_;  // Each block holds the next one's address.
};

// What every media packet touches is kept apart, so that it spreads over fewer pages.
struct Arenas {
  Arena hot;
  Arena cold;
};

}  // namespace burst::control
