// Big-endian reading and writing for the codecs.
#pragma once

#include <algorithm>
#include <concepts>

#include "burst/bytes.hpp"
#include "burst/wire/floor_message.hpp"

namespace burst::wire {

// Reading past the end yields zeros and marks the reader, so a decoder checks once, at its end.
class Reader {
 public:
  explicit Reader(Bytes bytes) noexcept : rest_{bytes} {}

  Bytes take(std::size_t size) noexcept {
    if (size > rest_.size()) return reject(), Bytes{};
    const Bytes taken = rest_.first(size);
    rest_ = rest_.subspan(size);
    return taken;
  }

  template <std::unsigned_integral T>
  T number() noexcept {
    T value = 0;
    for (const std::uint8_t octet : take(sizeof(T))) value = static_cast<T>(value << 8 | octet);
    return value;
  }

  // A length octet and that many more.
  Bytes counted() noexcept { return take(number<std::uint8_t>()); }

  void reject() noexcept {
    rest_ = {};
    ok_ = false;
  }
  bool ok() const noexcept { return ok_; }
  bool at_end() const noexcept { return rest_.empty(); }

 private:
  Bytes rest_;
  bool ok_ = true;
};

// Requires: the buffer holds whatever is written.
class Writer {
 public:
  explicit Writer(MutableBytes buffer) noexcept : buffer_{buffer} {}

  template <std::unsigned_integral T>
  void number(T value) noexcept {
    for (std::size_t left = sizeof(T); left-- > 0;) {
      buffer_[size_++] = static_cast<std::uint8_t>(value >> (8 * left));
    }
  }

  void counted(std::string_view text) noexcept {
    const Bytes bytes = as_bytes(text.substr(0, text_size_max));
    number(static_cast<std::uint8_t>(bytes.size()));
    std::copy(bytes.begin(), bytes.end(), buffer_.subspan(size_).begin());
    size_ += bytes.size();
  }

  void fill_to_word() noexcept {
    while (size_ % 4 != 0) number<std::uint8_t>(0);
  }

  std::size_t size() const noexcept { return size_; }

 private:
  MutableBytes buffer_;
  std::size_t size_ = 0;
};

}  // namespace burst::wire
