// Every refusal names its cause and changes nothing.
#include "control/api/guard.hpp"
#include "tests/support/fixture.hpp"

namespace burst::test {
namespace {

struct Refused {
  std::string body;
  const char* detail;  // How it starts.
  unsigned status = 400;
};

std::string text_field(std::string_view key, std::size_t size) {
  return fmt::format(R"({{"{}": "{}"}})", key, std::string(size, ':'));
}

struct Refusals : RigTest {
  explicit Refusals(const RigOptions& options = {.limits = {.sessions = 3, .members = 4}})
      : RigTest{options} {
    group.open_with_talker(2, R"("ssrc": 1,)");
  }

  std::string state() {
    return rig.call("GET", "/v1/sessions").response().body +
           rig.call("GET", group.path).response().body;
  }

  void expect_refused(const std::string& method, const std::string& target, const Refused& how) {
    SCOPED_TRACE(fmt::format("{} {:.80} {:.200}", method, target, how.body));
    const std::string before = state();
    rig.take_sent();
    rig.take_events();

    const Answer answer = rig.call(method, target, how.body);
    EXPECT_EQ(answer.status(), how.status);
    EXPECT_EQ(answer.response().content_type, "application/problem+json");
    EXPECT_EQ(answer["/status"], std::to_string(how.status));
    EXPECT_TRUE(answer["/detail"].starts_with(how.detail)) << answer["/detail"];

    EXPECT_EQ(state(), before);
    EXPECT_EQ(rig.take_events(), Lines{});
    group.talk(0, 1);
    EXPECT_EQ(group.heard(), "1: 1");
  }
};

TEST_F(Refusals, OfSessions) {
  const Refused cases[] = {
      {"", "the body is empty"},
      {"{", "the body is not JSON"},
      {"{} {}", "the body is not JSON"},
      {"{\"role\": \"\xff\"}", "the body is not JSON"},
      {R"({"ssrc": 1e999})", "the body is not JSON"},
      {"[]", "the body must be a JSON object"},
      {std::string(1000, '['), "the body is nested more than 16"},
      {R"({"ssrc": 1, "ssrc": 1})", R"(the key "ssrc" appears twice)"},
      {R"({"shceme": "serial"})", R"(shceme: is unknown; did you mean "scheme"?)"},
      {R"({"scheme": "both"})", "scheme: must be one of parallel, serial"},
      {R"({"ssrc": -1})", "ssrc: must be a whole number from 0 to 4294967295"},
      {R"({"ssrc": 4294967296})", "ssrc: must be a whole number"},
      {R"({"ssrc": 1.5})", "ssrc: must be a whole number"},
      {R"({"ssrc": "1"})", "ssrc: must be a whole number"},
      {R"({"streams": []})", "streams: must be an object"},
      {R"({"streams": {"": {}}})", "streams: a name must have 1 to 128 bytes"},
      {R"({"streams": {"v": {"floor": "x"}}})", "streams.v.floor: the session has no floor"},
      {R"({"streams": {"v": {"kind": "message", "dscp": 1}}})", "streams.v.dscp: is unknown"},
      {R"({"streams": {"v": {"kind": "message", "accept_types": ["text"]}}})",
       "streams.v.accept_types[0]: must be a media type"},
      {R"({"streams": {"v": {"dscp": 64}}})",
       "streams.v.dscp: must be a whole number from 0 to 63"},
      {R"({"streams": {"a":{}, "b":{}, "c":{}, "d":{}, "e":{}, "f":{}, "g":{}, "h":{}, "i":{}}})",
       "streams: a session has 1 to 8"},
      {R"({"floors": {"a": {}, "b": {}, "c": {}, "d": {}, "main": {}}})",
       "floors: a session has 1 to 4, not 5"},
      {R"({"floors": {"main": {"timers_ms": {"t5": 1}}}})", "floors.main.timers_ms.t5: is unknown"},
      {R"({"floors": {"main": {"timers_ms": {"t8": 0}}}})", "floors.main.timers_ms.t8: must be"},
      {R"({"floors": {"main": {"buffer_packets": 2049}}})", "floors.main.buffer_packets: must be"},
      {R"({"floors": {"main": {"timers_ms": {"first_listener": 0}}}})",
       "floors.main.timers_ms.first_listener: must be"},
      {group.session(3, R"("topology": "one_to_one",)"), "members: a one_to_one session holds",
       409},
      {R"({"floor_order": ["main", "main"]})", "floor_order[1]: is listed twice"},
      {R"({"members": []})", "members: must be an object"},
      {R"({"members": {"x": 1}})", "members.x: must be an object"},
      {fmt::format(R"({{"scheme": "serial", "members": {{"2": {}, "3": {{}}}}}})", group.member(2)),
       "members.3.uri: is required"},
      {R"({"members": {"x": {"uri": "a:", "floors": {"f": {"address": "10.0.1.9:1"}}}}})",
       R"(floors.f: member "x" names a floor)"},
      {group.session(5), "the node is full: limits.members is 4", 503},
  };
  for (const Refused& each : cases) {
    expect_refused("PUT", "/v1/sessions/new", each);
    expect_refused("PUT", group.path, each);
    expect_refused("PATCH", group.path, each);
  }
  expect_refused("PUT", "/v1/sessions/new", {R"({"ssrc": 1})", "ssrc: 1 belongs to another", 409});
  expect_refused("PATCH", group.path, {R"({"ssrc": 2})", "ssrc: it decides", 409});
  expect_refused("PATCH", group.path, {R"({"role": "participating"})", "role: it stays", 409});
}

TEST_F(Refusals, OfMembers) {
  const Refused cases[] = {
      {R"({"uri": null})", "uri: is required"},
      {R"({"uri": "alice"})", "uri: must be a URI"},
      {text_field("uri", 256), "uri: has 256 bytes; the limit is 255"},
      {text_field("name", 256), "name: has 256 bytes; the limit is 255"},
      {R"({"name": "a\u0000b"})", "name: must not contain control characters"},
      {R"({"hold": 1})", "hold: must be true or false"},
      {R"({"protocol": "sip"})", "protocol: must be one of mbcp, tbcp"},
      {R"({"streams": null, "floors": null})", "streams: a member needs an address"},
      {R"({"streams": {"audio": {"port": 1}}})", "streams.audio.port: is unknown"},
      {R"({"streams": {"v": {"address": "10.0.1.9:1"}}})", R"(streams.v: member "1" names)"},
      {R"({"streams": {"v": {"path": "sip:a"}}})", "streams.v.path: must be an MSRP URI"},
      {R"({"streams": {"v": {"path": "msrp://a:1/s;tcp"}}})", "streams.v.path: the relay has no"},
      {R"({"floors": {"main": {"max_priority": 4}}})", "floors.main.max_priority: must be"},
      {R"({"pre_established": {}})", "pre_established.session_identity: is required"},
      {R"({"pre_established": {"session_identity": "a:"}, "floors": null})",
       "pre_established: Connect needs a floor address"},
      {R"({"protocol": "tbcp", "floors": {"main": {"preload": true}}})",
       "floors.main.preload: PoC 1 has no such mode"},
      {R"({"protocol": "tbcp", "floors": {"main": {"local_grant": true}}})",
       "floors.main.local_grant: PoC 1 has no such mode"},
  };
  for (const Refused& each : cases) expect_refused("PATCH", group.member_path(1), each);
  EXPECT_EQ(rig.call("PATCH", group.member_path(1), text_field("uri", 255)).status(), 200);
}

TEST_F(Refusals, OfAddresses) {
  const std::pair<const char*, const char*> cases[] = {
      {"10.0.1.9", "must be an IP address and a port"},
      {"10.0.1.9:65536", "must be an IP address and a port"},
      {"example.com:4000", "must be an IP address and a port"},
      {"10.0.1.9:0", "port 0"},
      {"10.0.0.1:4000", "this is the relay's own address"},
      {"[::ffff:10.0.0.1]:4000", "this is the relay's own address"},
      {"[2001:db8::1]:4000", "the relay has no IPv6 address"},
      {"224.0.0.1:4000", "must be a unicast"},
      {"255.255.255.255:4000", "must be a unicast"},
      {"10.0.255.255:4000", "must be a unicast"},
      {"127.0.0.1:4000", "must be a unicast"},
      {"0.0.0.0:4000", "must be a unicast"},
  };
  for (const auto& [address, cause] : cases) {
    const std::string body =
        fmt::format(R"({{"uri": "a:", "streams": {{"audio": {{"address": "{}"}}}}}})", address);
    const std::string detail = fmt::format("streams.audio.address: {}", cause);
    expect_refused("PUT", group.member_path(2), {body, detail.c_str()});
  }
}

TEST_F(Refusals, OfTargets) {
  rig.call("PATCH", group.member_path(1), R"({"floors": {"main": {"max_priority": 0}}})");
  const std::string grant = group.path + "/floors/main/grant";
  const struct {
    const char* method;
    std::string target;
    Refused how;
  } cases[] = {
      {"GET", "/v2/sessions", {"", "there is no route", 404}},
      {"GET", "/\xff\xf0", {"", "there is no route", 404}},
      {"POST", group.path, {"{}", "this route takes GET, PUT, PATCH, DELETE", 405}},
      {"PUT", "/v1/congestion", {"{}", "shed: is required"}},
      {"PUT", "/v1/congestion", {R"({"shed": "pre_emptive"})", "shed: must be one of"}},
      {"GET", "/v1/sessions/x", {"", R"(there is no session "x")", 404}},
      {"PATCH", "/v1/sessions/x", {"{}", "there is no session", 404}},
      {"DELETE", "/v1/sessions/x", {"", "there is no session", 404}},
      {"PUT", "/v1/sessions/x/members/2", {group.member(2), "there is no session", 404}},
      {"DELETE", group.member_path(2), {"", R"(session "s" has no member "2")", 404}},
      {"PUT", "/v1/sessions/%4", {"{}", "the URL has a %"}},
      {"PUT", "/v1/sessions/a%0Ab", {"{}", "the URL, after /sessions/: a name must not"}},
      {"PUT", "/v1/sessions/%ff", {"{}", "the URL, after /sessions/: a name must be UTF-8"}},
      {"PUT", "/v1/sessions/" + std::string(129, 'x'), {"{}", "the URL, after /sessions/: a name"}},
      {"DELETE", group.path + "?force=1", {"", "force: this route has no such query parameter"}},
      {"GET", "/v1/sessions?limit=0", {"", "limit: must be a whole number from 1 to 1000"}},
      {"GET", "/v1/sessions?limit=1001", {"", "limit: must be"}},
      {"POST", group.path + "/stop", {R"({"now": true})", "now: is unknown"}},
      {"POST", "/v1/drain", {R"({"now": true})", "now: is unknown"}},
      {"POST", group.path + "/floors/x/revoke", {"", R"(session "s" has no floor "x")", 404}},
      {"POST", grant, {"{}", "member: is required"}},
      {"POST", grant, {R"({"member": "2"})", "member: the session has no", 404}},
      {"POST", grant, {R"({"member": "1"})", R"(member: "1" is listen-only)", 409}},
  };
  for (const auto& [method, target, how] : cases) expect_refused(method, target, how);
}

TEST_F(Refusals, OfWhatTheStateForbids) {
  rig.call("PUT", "/v1/sessions/idle", "{}");
  TalkGroup stopped{rig, "stopped", 100};
  stopped.open(1);
  rig.call("POST", stopped.path + "/stop");
  expect_refused("POST", "/v1/sessions/idle/floors/main/revoke", {"", "nobody holds", 409});
  expect_refused("PUT", stopped.member_path(1),
                 {stopped.member(1), R"(session "stopped" has been stopped)", 409});
  expect_refused("POST", stopped.path + "/floors/main/grant",
                 {R"({"member": "0"})", "the floor has been released", 409});
  expect_refused("PUT", "/v1/sessions/new", {"{}", "the node is full: limits.sessions is 3", 503});

  EXPECT_EQ(rig.call("DELETE", stopped.path).status(), 204);
  EXPECT_EQ(rig.call("PUT", "/v1/sessions/new", stopped.session(2)).status(), 201);
}

TEST_F(Refusals, OfASessionPastItsSize) {
  std::string members;
  for (std::size_t n = 0; n <= session_members_max; ++n) {
    members += fmt::format(R"({}"{}":{{"uri":":","floors":{{"main":{{"address":"10.0.1.9:1"}}}}}})",
                           n > 0 ? "," : "", n);
  }
  expect_refused(
      "PUT", group.path,
      {fmt::format(R"({{"members": {{{}}}}})", members), "members: a session holds at most 10000"});
}

TEST(Guard, AdmitsByTokenOrElseByHost) {
  const struct {
    std::optional<std::string> token;
    const char* target;
    std::pair<std::string, std::string> header;
    unsigned status;
  } cases[] = {
      {"word", "/v1/sessions", {"authorization", "bearer word"}, 200},
      {"word", "/v1/sessions", {"Authorization", "Bearer wordword"}, 401},
      {"word", "/v1/sessions", {"Authorization", "Bearer "}, 401},
      {"word", "/v1/sessions", {"Host", "localhost"}, 401},
      {"word", "/healthz", {"Host", "example.com"}, 200},
      {{}, "/v1/sessions", {"Host", "127.0.0.1:8470"}, 200},
      {{}, "/v1/sessions", {"Host", "[::1]"}, 200},
      {{}, "/v1/sessions", {"Host", "localhost.example.com"}, 403},
      {{}, "/v1/sessions", {"Origin", "https://example.com"}, 403},
  };
  for (const auto& [token, target, header, expected] : cases) {
    control::Status status = control::Status::ok;
    try {
      control::require_access({"GET", target, {header}}, token);
    } catch (const control::Refusal& refusal) {
      status = refusal.status();
    }
    EXPECT_EQ(static_cast<unsigned>(status), expected) << header.first << ": " << header.second;
  }
}

}  // namespace
}  // namespace burst::test
