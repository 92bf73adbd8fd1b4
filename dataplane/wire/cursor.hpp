// Big-endian reading and writing for the codecs.
#pragma once

#include <algorithm>
#include <concepts>

#include "burst/bytes.hpp"
#include "burst/wire/floor_message.hpp"
#include "burst/wire/rtcp.hpp"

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

  void text(std::string_view value) noexcept {
    std::copy(value.begin(), value.end(), buffer_.subspan(size_).begin());
    size_ += value.size();
  }

  void counted(std::string_view value) noexcept {
    value = value.substr(0, text_size_max);
    number(static_cast<std::uint8_t>(value.size()));
    text(value);
  }

  void fill_to_word() noexcept {
    while (size_ % 4 != 0) number<std::uint8_t>(0);
  }

  std::size_t size() const noexcept { return size_; }

 protected:
  MutableBytes buffer_;
  std::size_t size_ = 0;
};

// Writes one RTCP APP packet (RFC 3550 §6.7).
class AppWriter : public Writer {
 public:
  AppWriter(MutableBytes buffer, std::uint32_t ssrc, std::uint32_t name) noexcept : Writer{buffer} {
    number<std::uint32_t>(0);  // The header, once subtype and length are known.
    number(ssrc);
    number(name);
  }

  Bytes finish(unsigned subtype) noexcept {
    fill_to_word();
    buffer_[0] = static_cast<std::uint8_t>(0x80 | subtype);
    buffer_[1] = rtcp_app;
    store_be16(&buffer_[2], static_cast<std::uint16_t>(size_ / 4 - 1));
    return buffer_.first(size_);
  }
};

}  // namespace burst::wire
