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

  McpttPacket mcptt_packet(std::size_t kind) {
    McpttFields fields{.may_request = flag() ? std::optional{flag()} : std::nullopt,
                       .sequence = maybe<std::uint16_t>(),
                       .source = maybe<std::uint16_t>(),
                       .indicator = maybe<std::uint16_t>(),
                       .user_id = text(),
                       .track_info = text()};
    const FloorMessage drawn = mcptt_message(kind, fields);
    return {any<std::uint32_t>(), drawn, fields};
  }

  template <class T>
  static T any() {
    return static_cast<T>(*rc::gen::resize(rc::kNominalSize, rc::gen::arbitrary<std::uint64_t>()));
  }
  static std::size_t below(std::size_t bound) { return any<std::size_t>() % bound; }

 private:
  FloorMessage mcptt_message(std::size_t kind, McpttFields& fields) {
    constexpr std::size_t phrase_max = text_size_max - 2, positions = 254;
    const auto with_ack = [&](const FloorMessage& drawn) {
      fields.wants_ack = flag();
      return drawn;
    };
    switch (kind) {
      case 0: return Request{maybe<std::uint8_t>()};
      case 1:
        fields.granted_priority = maybe<std::uint8_t>();
        fields.granted_ssrc = maybe<std::uint32_t>();
        return with_ack(Granted{any<std::uint16_t>()});
      case 2: return Taken{any<std::uint32_t>(), text(), "", flag()};
      case 3: return with_ack(Deny{DenyReason{any<std::uint8_t>()}, text().substr(0, phrase_max)});
      case 4: return with_ack(Release{});
      case 5: return with_ack(Idle{});
      case 6: return Revoke{RevokeReason{any<std::uint16_t>()}, 0, text().substr(0, phrase_max)};
      case 7: return Ack{flag() ? Acknowledged::taken : static_cast<Acknowledged>(3 + below(3))};
      case 8: return QueueStatusRequest{};
      default:
        return with_ack(
            QueueStatus{any<std::uint8_t>(), static_cast<std::uint16_t>(below(positions))});
    }
  }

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

TEST(RoundTrip, AnMcpttMessageDecodesToItselfAndOnceDamagedToOneThatDoes) {
  constexpr std::size_t mcptt_kinds = message_kinds - 2;  // Those of floor control.
  EXPECT_TRUE(rc::check([] {
    Draw draw;
    for (std::size_t kind = 0; kind < mcptt_kinds; ++kind) {
      const McpttPacket packet = draw.mcptt_packet(kind);
      Octets octets = encoded_mcptt(packet);
      if (packet.message.index() != kind) RC_FAIL("a kind of message is never drawn");
      if (decoded_mcptt(octets) != packet) RC_FAIL(to_hex(octets));

      const std::size_t at = Draw::below(octets.size());
      octets[at] = Draw::any<std::uint8_t>();
      const auto damaged = decoded_mcptt(octets);
      if (damaged && decoded_mcptt(encoded_mcptt(*damaged)) != damaged) RC_FAIL(to_hex(octets));
    }
  }));
}

}  // namespace
}  // namespace burst::wire
