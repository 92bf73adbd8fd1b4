// Requests that are read in steps, and text that other formats could not hold.
#include "tests/support/fixture.hpp"

namespace burst::test {
namespace {

struct LargeBody : RigTest {
  // Makes any body a large one.
  static std::string padded(const std::string& body) { return body + std::string(70'000, ' '); }
};

TEST_F(LargeBody, IsAnsweredAsTheSameSmallOneIs) {
  const std::string member = group.member(0);
  for (const std::string& body : std::vector<std::string>{
           "{}", "[]", R"({"members": {}})", R"({"members": null})", R"({"members": [1]})",
           R"({"members": {"a": null}})", R"({"members": {"a": 1}})", R"({"members": {"": {}}})",
           R"({"members": {"a": {"uri": "}\"{"}}})", R"({"members": {}, "members": {}})",
           R"({"members": {}, "colour": 1})", R"({"mem\u0062ers": {"\u0061": )" + member + "}}",
           R"({"members": {"a": )" + member + R"(, "a": )" + member + "}}",
           "\xef\xbb\xbf{\"members\": {\"b\": " + member + "} , \"scheme\": \"serial\"}"}) {
    for (const char* method : {"PUT", "PATCH"}) {
      const auto outcome_of = [&](const std::string& text) {
        rig.call("DELETE", group.path);
        group.open(2);
        const Answer answer = rig.call(method, group.path, text);
        return fmt::format("{} {} {} {} {} {}", answer.status(), answer["/detail"],
                           answer["/scheme"], answer["/members/0/uri"], answer["/members/a/uri"],
                           answer["/members/b/uri"]);
      };
      EXPECT_EQ(outcome_of(padded(body)), outcome_of(body)) << method << ' ' << body;
    }
  }
}

TEST_F(LargeBody, BadSyntaxIsRefusedWhereverItIs) {
  for (const char* body :
       {R"({"members": {"a": {})", R"({"members": {"a" {}}})", R"({"members": {"a": {},}})",
        R"({"members": {"a": {"uri": x}}})", R"({"members": {"a": }})", R"({"members": {"a)",
        R"({"members": {} 1})", R"({"members": {}} 1)", R"({"members": {"a": {]}})", R"({"a\)"}) {
    const Answer answer = rig.call("PUT", group.path, padded(body));
    EXPECT_EQ(answer.status(), 400) << body;
    EXPECT_NE(answer["/detail"].find("not JSON"), std::string::npos) << body;
  }
}

TEST_F(LargeBody, ACrisisAndOtherChangesPassALargePatchAndAreNotLost) {
  constexpr unsigned members = 1000;
  group.open(members);
  std::string patch;
  for (unsigned n = 0; n < members; ++n) patch += fmt::format(R"(,"{}": {{"name": "new"}})", n);
  const Answer large =
      rig.submit({"PATCH", group.path, {}, padded(R"({"members": {)" + patch.substr(1) + "}}")});
  for (int step = 0; step < 3; ++step) rig.turn_control();
  const Answer crisis =
      rig.submit({"POST", group.path + "/crisis", {}, R"({"requested_by": "1"})"});
  rig.submit({"PATCH", group.member_path(0), {}, R"({"privacy": true})"});
  for (unsigned worker = 0; worker < rig.options.workers; ++worker) rig.turn(worker);
  rig.turn_control();
  EXPECT_TRUE(crisis.has_come());
  EXPECT_FALSE(large.has_come());
  rig.settle();
  EXPECT_EQ(large["/members/0/name"], "new");
  EXPECT_EQ(large["/members/0/privacy"], "true");
}

TEST_F(LargeBody, AnOpenThatIsOvertakenLeavesTheSessionAlone) {
  const Answer late = rig.submit({"POST", group.path + "/open", {}, padded(R"({"members": {}})")});
  rig.submit({"POST", group.path + "/open", {}, group.session(1)});
  rig.settle();
  EXPECT_EQ(late.status(), 200);
  EXPECT_EQ(rig.node().registry.members(), 1);
}

TEST_F(LargeBody, TheEntitysReadingOfASessionInCrisisPassesOthersLongRequests) {
  TalkGroup other{rig, "other"};
  other.open(500);
  group.open(500);
  rig.call("POST", group.path + "/crisis", R"({"requested_by": "1"})");
  rig.submit({"GET", other.path});
  const Answer ordinary = rig.submit({"GET", other.path});
  const Answer urgent = rig.submit({"GET", group.path});
  while (!urgent.has_come()) {
    rig.turn_control();
    for (unsigned worker = 0; worker < rig.options.workers; ++worker) rig.turn(worker);
  }
  EXPECT_FALSE(ordinary.has_come());
  EXPECT_TRUE(urgent.response().is_urgent);
  rig.settle();
}

TEST_F(LargeBody, AWorkerThatHasStoppedDoesNotHoldUpOtherLongRequests) {
  group.open(500);
  rig.submit({"GET", group.path});
  const Answer other = rig.submit({"PUT", "/v1/sessions/other", {}, padded("[]")});
  for (int round = 0; round < 20; ++round, rig.skip(10ms)) rig.turn_control();
  EXPECT_TRUE(other.has_come());
  rig.settle();
}

using UsersText = RigTest;

TEST_F(UsersText, ThatAnMsrpHeaderOrXmlCouldNotHoldIsRefused) {
  group.open(1);
  for (const char* patch : {R"({"uri": "sip:x@y> <sip:boss@z"})", R"({"uri": "sip:\uffff"})",
                            R"({"name": "\ufffe"})"}) {
    EXPECT_EQ(rig.call("PATCH", group.member_path(0), patch).status(), 400) << patch;
  }
  EXPECT_EQ(rig.call("POST", group.member_path(0) + "/invite?uri=sip:%EF%BF%BF").status(), 400);
  group.patch(0, R"({"name": "<Ann> & \ufffd"})");
}

}  // namespace
}  // namespace burst::test
