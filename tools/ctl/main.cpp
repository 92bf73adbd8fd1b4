#include "tools/ctl/command_builder.hpp"
#include "tools/ctl/failure.hpp"

namespace burst::ctl {
namespace {

constexpr const char* closing_words = R"(Examples:
  burstctl sessions
  burstctl status gate bob
  burstctl --api unix:/run/burstd/api.sock top

The options above may also follow a subcommand. Each subcommand has its own --help.

Exit status:
  0  done
  1  refused or failed, or a check found a fault
  2  a wrong command line
  3  the relay does not answer
  4  no such session, member, floor or cluster
  5  the token is missing or wrong
  6  the relay cannot do it now; try again later)";

std::string check_url(const std::string& text) {
  if (tools::is_api_url(text)) return {};
  return "expected a URL such as http://127.0.0.1:8470 or unix:/run/burstd/api.sock, not " + text;
}

std::string check_event_id(const std::string& text) {
  return control::parse_unsigned(text) ? "" : "expected the id of an event, not " + text;
}

std::string check_interval(const std::string& text) {
  const double seconds = std::strtod(text.c_str(), nullptr);
  return seconds >= 0.1 && seconds <= 3600 ? "" : "expected 0.1 to 3600 seconds, not " + text;
}

constexpr unsigned unlimited = std::numeric_limits<unsigned>::max();
constexpr unsigned timer_max_s = 18 * 3600;

struct Arguments : Common {
  bool only_local = false;
  CreateOptions create;
  JoinOptions join;
  std::optional<unsigned> crisis_timeout_s;
  std::string shed_level;
  std::string successor;
  CaptureOptions capture;
  EventsOptions events;
  TopOptions top;
  DoctorOptions doctor;
  NicCheckOptions nic_check;
};

void add_inspection(CLI::App& app, Arguments& a) {
  Command{app, "sessions", "List all sessions", "sessions --json",
          [&] { list_sessions(a, a.only_local); }}
      .flag("--local", a.only_local, "In a cluster, only those of the node that is asked");
  Command{app, "members", "List a session's members", "members gate", [&] { list_members(a); }}
      .session(a);
  Command{app, "show", "Show a session, or one of its members", "show gate alice",
          [&] { a.member.empty() ? show_session(a) : show_member(a); }}
      .session(a)
      .text("member", a.member, "NAME", "The member")
      ->check(check_name);
  Command{app, "status", "Show a member's packets and drops, and why it may not hear",
          "status gate bob", [&] { show_member_status(a); }}
      .session(a)
      .member(a);
}

void add_session_changes(CLI::App& app, Arguments& a) {
  Command creating{app, "create", "Create a session", "create gate --talk-time 60",
                   [&] { create_session(a, a.create); }};
  creating.session(a).definition(a.create);
  creating.keyword("--topology", a.create.topology,
                   {"group", "one_to_one", "one_many_one", "broadcast"}, "Who hears whom (group)");
  creating.number("--talk-time", a.create.talk_time_s, 0, timer_max_s,
                  "Seconds that a burst may last; 0 is no limit (30)");
  Command{app, "stop", "Silence a session for good, but keep it", "stop gate",
          [&] { stop_session(a); }}
      .session(a);
  Command{app, "delete", "Delete a session and its members", "delete gate",
          [&] { delete_session(a); }}
      .session(a);
}

void add_member_changes(CLI::App& app, Arguments& a) {
  JoinOptions& options = a.join;
  Command joining{app, "join", "Add a member, and show where it must send",
                  "join gate bob --uri sip:bob@example.com --stream 192.0.2.10:4000 "
                  "--floor 192.0.2.10:4002",
                  [&] { join(a, a.join); }};
  joining.session(a).member(a).definition(options);
  joining.text("--uri", options.uri, "URI", "Shown to the others; required unless in the file");
  joining.text("--name", options.name, "TEXT", "A display name, shown likewise");
  joining.text("--nick-name", options.nick_name, "TEXT", "Shown instead, even with privacy");
  joining.list("--stream", options.streams, "[NAME=]IP:PORT", "Its RTP address (stream audio)");
  joining.list("--floor", options.floors, "[NAME=]IP:PORT", "Its floor address (floor main)");
  joining.number("--priority", options.priority, 0, 3,
                 "0 listen-only, 1 normal, 2 high, 3 pre-emptive (1)");
  joining.flag("--queuing", options.queuing, "It waits for a held floor, and is not denied");
  joining.number("--ssrc", options.ssrc, 0, unlimited, "Its SSRC (learned)");
  joining.keyword("--protocol", options.protocol, {"mbcp", "tbcp", "mcptt"},
                  "Of its floor messages (mbcp)");
  joining.keyword("--nat", options.nat, {"off", "port", "latch", "follow", "asymmetric"},
                  "What is learned from its first packet (off)");
  joining.text("--public-address", options.public_address, "IP",
               "Where its packets come from, behind NAT");
  joining.keyword("--talks-by", options.talks_by, {"floor", "dtmf", "voice"},
                  "How it asks for the floor (floor)");
  joining.flag("--no-emergency", options.no_emergency, "Its emergency indicator is ignored");
  joining.flag("--distinguished", options.distinguished,
               "It talks in a broadcast, or to all in one_many_one");
  joining.flag("--crisis-entity", options.crisis_entity, "It handles the session's crisis");

  Command{app, "leave", "Remove a member", "leave gate bob", [&] { leave(a); }}.session(a).member(
      a);
  Command{app, "grant", "Give a member the floor, revoking any talker", "grant gate alice",
          [&] { grant(a); }}
      .session(a)
      .member(a)
      .floor(a);
  Command{app, "revoke", "Take the floor from its talker", "revoke gate", [&] { revoke(a); }}
      .session(a)
      .floor(a);
}

void add_crisis(CLI::App& app, Arguments& a) {
  CLI::App& crisis =
      Command{app, "crisis", "Begin, show or end a crisis", "crisis request gate alice", {}}.app();
  crisis.require_subcommand(1);
  Command{crisis, "request", "Begin a crisis", "crisis request gate alice",
          [&] { request_crisis(a, a.crisis_timeout_s); }}
      .session(a)
      .member(a, "Who asks")
      .number("--timeout", a.crisis_timeout_s, 1, timer_max_s,
              "Seconds that the entity has for each step (30)");
  Command{crisis, "show", "Show its state", "crisis show gate", [&] { show_crisis(a); }}.session(a);
  Command{crisis, "normal", "Ask for a return to normal control", "crisis normal gate bob",
          [&] { request_normal(a); }}
      .session(a)
      .member(a, "Who asks");
  Command{crisis, "authorise", "Authorise that return, as the entity", "crisis authorise gate",
          [&] { authorise_normal(a); }}
      .session(a);
  Command{crisis, "refuse", "Refuse that return, as the entity", "crisis refuse gate",
          [&] { refuse_normal(a); }}
      .session(a);
  Command{crisis, "end", "End it at once", "crisis end gate", [&] { end_crisis(a); }}.session(a);
}

void add_node(CLI::App& app, Arguments& a) {
  Command{app, "drain", "Refuse new sessions, and keep the present ones", "drain",
          [&] { drain(a); }}
      .app();
  Command{app, "undrain", "Accept new sessions again", "undrain", [&] { undrain(a); }}.app();
  Command{app, "congestion", "Show or order the shedding of talkers", "congestion normal",
          [&] { congestion(a, a.shed_level); }}
      .keyword("level", a.shed_level, {"none", "normal", "high"},
               "Deny and revoke up to this priority");
  Command{app, "cluster", "List the cluster's nodes", "cluster", [&] { show_cluster(a); }}.app();
  Command{app, "handover", "Give the sessions of the node at --api to a standby",
          "--api http://198.51.100.1:8470 handover --to spare", [&] { hand_over(a, a.successor); }}
      .text("--to", a.successor, "NODE", "This standby (any)")
      ->check(check_name);
}

void add_metrics_option(Command& command, std::string& url) {
  command.text("--metrics", url, "URL", "The relay's metrics (port 9470 of --api's host)")
      ->envname("BURSTCTL_METRICS")
      ->check(check_url);
}

void add_watching(CLI::App& app, Arguments& a) {
  Command capturing{app, "capture", "Write a session's frames to a pcap file",
                    "capture gate --seconds 10 --output gate.pcap", [&] { capture(a, a.capture); }};
  capturing.session(a)
      .text("-o,--output", a.capture.output, "FILE", "Where to; - is standard output")
      ->required();
  capturing.number("--seconds", a.capture.seconds, 1, 30, "End after this long, at most 30 (5)");
  capturing.number("--packets", a.capture.packets, 1, 100'000, "Or after this many (10000)");
  capturing.flag("--force", a.capture.force, "Replace a file that exists");

  Command following{app, "events", "Follow events, resuming after a lost connection",
                    "events --session gate --type floor", [&] { follow_events(a, a.events); }};
  following.text("--session", a.session, "NAME", "Only this session's")->check(check_name);
  following.list("--type", a.events.types, "TEXT", "Only types that begin so; may be repeated");
  following.flag("--history", a.events.history, "Begin with those that the relay still has");
  following.text("--after", a.events.after, "ID", "Resume after this id, which --json shows")
      ->check(check_event_id)
      ->excludes("--history");
  following.number("--count", a.events.count, 1, unlimited, "Exit after this many");

  Command viewing{app, "top", "Watch workers, rates, drops and talkers", "top --once",
                  [&] { top(a, a.top); }};
  add_metrics_option(viewing, a.top.metrics);
  viewing.app()
      .add_option("--interval", a.top.interval_s, "Between two views (1)")
      ->type_name("SECONDS")
      ->check(check_interval);
  auto* const iterations =
      viewing.number("--iterations", a.top.iterations, 1, unlimited, "Exit after this many views");
  viewing.app()
      .add_flag_callback(
          "--once", [&] { a.top.iterations = 1; }, "Exit after one view")
      ->excludes(iterations);
  viewing.number("--talkers", a.top.talkers, 0, unlimited, "Name at most this many (20)");
}

void add_doctor(CLI::App& app, Arguments& a) {
  DoctorOptions& options = a.doctor;
  Command checking{app, "doctor", "Check this host for running the relay on a NIC",
                   "doctor --pci 0000:3b:00.0 --workers 2-5", [&] { doctor(a, a.doctor); }};
  checking.list("--pci", options.devices, "ADDRESS", "The NIC; twice for a bond");
  checking.text("--workers", options.workers, "CPUS", "The workers' CPUs, such as 2,3 or 2-5");
  checking.text("--config", options.config, "FILE", "Take both from the relay's configuration");
  checking.text("--root", options.root, "DIR", "Read sys and proc below this directory (/)");

  Command loaded{app, "check-nic", "Under traffic, check the port's steering and its counters",
                 "check-nic --seconds 30", [&] { check_nic(a, a.nic_check); }};
  loaded.number("--seconds", a.nic_check.seconds, 1, 3600, "Watch for this long (10)");
  add_metrics_option(loaded, a.nic_check.metrics);
}

std::string usage_error(const CLI::App& app, const CLI::ParseError& error) {
  std::string command = app.get_name();
  const CLI::App* reached = &app;
  while (!reached->get_subcommands().empty()) {
    reached = reached->get_subcommands().front();
    command += " " + reached->get_name();
  }
  // CLI11 would name what is missing, and not the mistyped word that stands in its place.
  const std::vector<std::string> unknown = app.remaining(true);
  const std::string cause = unknown.empty() ? error.what() : "did not expect " + unknown.front();
  return fmt::format("{}. See {} --help.", cause, command);
}

void obey(int argc, char** argv) {
  Arguments arguments;
  CLI::App app{"Inspects and operates a Burstline relay.", "burstctl"};
  app.set_version_flag("--version", "burstctl " BURST_VERSION);
  app.require_subcommand(1)->fallthrough()->footer(closing_words);
  app.add_option("--api", arguments.api.url,
                 "The relay's API, or unix:PATH (http://127.0.0.1:8470)")
      ->type_name("URL")
      ->envname("BURSTCTL_API")
      ->check(check_url);
  app.add_option("--token-file", arguments.api.token_file, "Holds the API's bearer token")
      ->type_name("FILE")
      ->envname("BURSTCTL_TOKEN_FILE");
  app.add_flag("--json", arguments.json, "Write JSON, not tables");
  for (const auto add : {add_inspection, add_session_changes, add_member_changes, add_crisis,
                         add_node, add_watching, add_doctor}) {
    add(app, arguments);
  }

  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& help_or_version) {
    app.exit(help_or_version);
  } catch (const CLI::ParseError& error) {
    throw Failure{Exit::bad_usage, "{}", usage_error(app, error)};
  }
}

}  // namespace
}  // namespace burst::ctl

int main(int argc, char** argv) {
  try {
    burst::ctl::obey(argc, argv);
    return 0;
  } catch (const std::exception& error) {
    return static_cast<int>(burst::ctl::report(error));
  }
}
