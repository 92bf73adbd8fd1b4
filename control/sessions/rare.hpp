#pragma once

#include <memory>

namespace burst::control {

// An optional value on the heap, for what few of a million members have.
template <class T>
class Rare {
 public:
  Rare() = default;
  Rare(T value) : value_{std::make_unique<T>(std::move(value))} {}
  Rare(const Rare& other) : Rare{other ? Rare{*other} : Rare{}} {}
  Rare(Rare&&) noexcept = default;
  Rare& operator=(Rare other) noexcept {
    value_ = std::move(other.value_);
    return *this;
  }

  explicit operator bool() const noexcept { return value_ != nullptr; }
  const T& operator*() const noexcept { return *value_; }
  const T* operator->() const noexcept { return value_.get(); }

  bool operator==(const Rare& other) const {
    return *this && other ? **this == *other : !*this && !other;
  }

 private:
  std::unique_ptr<const T> value_;
};

}  // namespace burst::control
