#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <deque>

#include "tests/wire/samples.hpp"

namespace burst::wire {
namespace {

// Draws from RapidCheck, and keeps the text that the messages point to.
class Draw {
 public:
  // `kind` is an index into FloorMessage.
  FloorMessage message(std::size_t kind) {
    switch (kind) {
      case 0: return Request{maybe<std::uint16_t>(), maybe<std::uint64_t>()};
      case 1: return Granted{any<std::uint16_t>(), maybe<std::uint16_t>(), maybe<std::uint16_t>()};
      case 2:
        return Taken{any<std::uint32_t>(),   text(), text(), flag(),
                     maybe<std::uint16_t>(), flag(), text(), maybe<std::uint32_t>()};
      case 3: return Deny{DenyReason{any<std::uint8_t>()}, text()};
      case 4: return Release{maybe<std::uint16_t>()};
      case 5: return Idle{};
      case 6:
        if (flag()) return Revoke{RevokeReason::too_long, any<std::uint16_t>(), text()};
        return Revoke{RevokeReason{any<std::uint16_t>()}, 0, text()};
      case 7: return Ack{static_cast<Acknowledged>(below(32)), static_cast<AckReason>(below(2048))};
      case 8: return QueueStatusRequest{};
      case 9: return QueueStatus{any<std::uint8_t>(), any<std::uint16_t>()};
      case 10: return Disconnect{};
      default:
        return Connect{text(), text(), text(), text(), text(), SessionType{any<std::uint8_t>()},
                       flag()};
    }
  }

  template <class T>
  static T any() {
    return static_cast<T>(*rc::gen::resize(rc::kNominalSize, rc::gen::arbitrary<std::uint64_t>()));
  }
  static std::size_t below(std::size_t bound) { return any<std::size_t>() % bound; }

 private:
  static bool flag() { return below(2) == 1; }

  template <class T>
  static std::optional<T> maybe() {
    return flag() ? std::optional{any<T>()} : std::nullopt;
  }

  std::string_view text() {
    std::string& text = texts_.emplace_back(below(flag() ? text_size_max + 1 : 5), '\0');
    auto octet = any<std::uint8_t>();
    for (char& each : text) each = static_cast<char>(octet++);
    return text;
  }

  std::deque<std::string> texts_;
};

constexpr std::size_t message_kinds = std::variant_size_v<FloorMessage>;

TEST(RoundTrip, EveryMessageDecodesToItself) {
  EXPECT_TRUE(rc::check([] {
    Draw draw;
    for (std::size_t kind = 0; kind < message_kinds; ++kind) {
      const FloorPacket packet{Draw::any<std::uint32_t>(), draw.message(kind)};
      const Octets octets = encoded(packet);
      if (packet.message.index() != kind) RC_FAIL("a kind of message is never drawn");
      if (decoded(octets) != packet) RC_FAIL(to_hex(octets));
    }
  }));
}

TEST(RoundTrip, ADamagedMessageIsRefusedOrDecodesToOneThatRoundTrips) {
  EXPECT_TRUE(rc::check([] {
    Draw draw;
    for (std::size_t kind = 0; kind < message_kinds; ++kind) {
      Octets octets = encoded({client_ssrc, draw.message(kind)});
      const std::size_t at = Draw::below(octets.size());
      octets[at] = Draw::any<std::uint8_t>();
      const auto packet = decoded(octets);
      if (packet && decoded(encoded(*packet)) != packet) RC_FAIL(to_hex(octets));
    }
  }));
}

}  // namespace
}  // namespace burst::wire
