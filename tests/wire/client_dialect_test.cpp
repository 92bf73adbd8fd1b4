#include "burst/wire/client_dialect.hpp"

#include <gtest/gtest.h>

#include "tests/wire/samples.hpp"

namespace burst::wire {
namespace {

class McpttClient : public testing::Test {
 protected:
  ClientDialect::Reading hear(const FloorMessage& message, const McpttFields& fields) {
    heard_ = encoded_mcptt({server_ssrc, message, fields});
    Bytes datagram = heard_;
    return dialect.read(take_rtcp(datagram).value());
  }

  McpttPacket say(const FloorMessage& message) {
    return decoded_mcptt(dialect.write(message, said_)).value();
  }

  ClientDialect dialect{Dialect::mcptt, client_ssrc};

 private:
  Octets heard_;
  MessageBuffer said_{};
};

TEST_F(McpttClient, MapsPrioritiesBothWays) {
  for (const auto& [level, priority] :
       {std::pair<std::uint8_t, std::uint8_t>{1, 0}, {2, 128}, {3, 255}}) {
    EXPECT_TRUE(say(Request{level}).message == FloorMessage{Request{priority}});
    EXPECT_TRUE(hear(QueueStatus{priority, 4}, {}).message ==
                (FloorMessage{QueueStatus{level, 4}}));
  }
}

TEST_F(McpttClient, DiscardsAStaleTakenOrIdleAcrossTheWrap) {
  EXPECT_TRUE(hear(Idle{}, {.sequence = 0xfffe}).message);
  EXPECT_TRUE(hear(Taken{}, {.sequence = 1}).message);
  EXPECT_FALSE(hear(Idle{}, {.sequence = 0xffff}).message);
  EXPECT_FALSE(hear(Taken{}, {.sequence = 1}).message);
  EXPECT_TRUE(hear(Idle{}, {}).message);
  EXPECT_TRUE(hear(Idle{}, {.sequence = 2}).message);
}

TEST_F(McpttClient, AcknowledgesWhatAsksForItEvenIfRepeated) {
  EXPECT_FALSE(hear(Granted{}, {}).ack);
  EXPECT_FALSE(hear(Taken{.wants_ack = true}, {}).ack);
  for (int repeat = 0; repeat < 2; ++repeat) {
    const Ack ack = hear(Idle{}, {.wants_ack = true, .sequence = 1}).ack.value();
    EXPECT_TRUE(say(ack) ==
                (McpttPacket{client_ssrc, Ack{Acknowledged{5}}, {.source = source_participant}}));
  }
}

TEST_F(McpttClient, DeclaresAnEmergencyAndHearsOfOne) {
  EXPECT_EQ(say(Request{}).fields.indicator, indicator::normal);
  dialect.declare_emergency(true);
  EXPECT_EQ(say(Request{}).fields.indicator, indicator::emergency);

  hear(Idle{}, {.sequence = 2, .indicator = indicator::emergency});
  hear(Idle{}, {.sequence = 1, .indicator = indicator::normal});
  hear(Granted{}, {});
  EXPECT_TRUE(dialect.hears_of_emergency());
  hear(Idle{}, {.sequence = 3, .indicator = indicator::normal});
  EXPECT_FALSE(dialect.hears_of_emergency());
}

}  // namespace
}  // namespace burst::wire
