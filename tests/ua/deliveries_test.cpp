#include "tools/ua/messages/deliveries.hpp"

#include <fmt/core.h>
#include <gtest/gtest.h>

namespace burst::ua {
namespace {

class FinalReports : public testing::Test {
 protected:
  FinalReports() {
    deliveries.await("m1", [this](Delivery delivery) {
      told += delivery.is_known ? fmt::format("{} of {};", delivery.reached, delivery.recipients)
                                : "unknown;";
    });
  }

  void report_on(std::string_view id) {
    deliveries.on_report(fmt::format(R"(<final-report message-id="{}" bytes="5">
  <recipient uri="sip:bob" bytes="5" status="200" reason="delivered"/>
  <recipient uri="sip:x status=&#34;200&#34;" bytes="200" status="403" reason="on hold"/>
</final-report>)",
                                     id));
  }
  void outcome(SendOutcome::Kind kind) { deliveries.on_outcome("m1", {kind}); }

  Deliveries deliveries;
  std::string told;
};

TEST_F(FinalReports, AreToldOnceAndOnlyOfTheirOwnMessage) {
  outcome(SendOutcome::Kind::accepted);
  report_on("m2");
  EXPECT_EQ(told, "");
  report_on("m1");
  report_on("m1");
  deliveries.on_connection_lost();
  EXPECT_EQ(told, "1 of 2;");
}

TEST_F(FinalReports, WaitForTheResponseThatTheyOvertook) {
  report_on("m1");
  EXPECT_EQ(told, "");
  outcome(SendOutcome::Kind::accepted);
  EXPECT_EQ(told, "1 of 2;");
}

TEST_F(FinalReports, AreNotAwaitedForAMessageThatWasRefused) {
  outcome(SendOutcome::Kind::refused);
  report_on("m1");
  deliveries.on_connection_lost();
  EXPECT_EQ(told, "");
}

TEST_F(FinalReports, AreLostWithTheConnectionOnlyForWhatItCarried) {
  deliveries.on_connection_lost();
  outcome(SendOutcome::Kind::accepted);
  EXPECT_EQ(told, "");
  deliveries.on_connection_lost();
  EXPECT_EQ(told, "unknown;");
}

}  // namespace
}  // namespace burst::ua
