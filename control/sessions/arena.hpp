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
  // The blocks of one size. Each free one holds the next one's address.
  struct SizeClass {
    Arena& arena;
    const std::size_t size;
    void* first_free = nullptr;
  };

 public:
  // Runs no destructor. The objects own nothing, and at exit they are still linked to each other.
  struct Release {
    SizeClass* size_class = nullptr;
    void operator()(void* memory) const noexcept { size_class->arena.release(memory, *size_class); }
  };
  template <class T>
  using Owned = std::unique_ptr<T, Release>;

  Arena() = default;
  Arena(const Arena&) = delete;
  ~Arena();

  template <class T, class... Args>
  Owned<T> make(Args&&... args) {
    SizeClass& size_class = class_for(sizeof(T));
    return {new (allocate(size_class)) T{std::forward<Args>(args)...}, {&size_class}};
  }

  template <class T>
  Owned<T> make_array(std::size_t count) {
    SizeClass& size_class = class_for(count * sizeof(T));
    auto* const first = static_cast<T*>(allocate(size_class));
    std::uninitialized_value_construct_n(first, count);
    return {first, {&size_class}};
  }

  std::size_t bytes_in_use() const noexcept { return bytes_in_use_; }

 private:
  SizeClass& class_for(std::size_t size);
  void* allocate(SizeClass& size_class);
  void release(void* memory, SizeClass& size_class) noexcept;

  std::size_t bytes_in_use_ = 0;
  std::vector<HugePages> chunks_;
  MutableBytes unused_;  // Of the newest chunk.
  std::unordered_map<std::size_t, SizeClass> classes_;
};

// What every media packet touches is kept apart, so that it spreads over fewer pages.
struct Arenas {
  Arena hot;
  Arena cold;
};

}  // namespace burst::control
