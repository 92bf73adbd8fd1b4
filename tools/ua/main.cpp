#include <CLI/CLI.hpp>

#include "burst/floor/participant.hpp"
#include "control/text/input.hpp"
#include "tools/ua/agent/agent.hpp"
#include "tools/ua/audio/format.hpp"
#include "tools/ua/box/box.hpp"
#include "tools/ua/crisis/crisis.hpp"
#include "tools/ua/handset/handset.hpp"
#include "tools/ua/recordings/recordings.hpp"

namespace burst::ua {
namespace {

constexpr int exit_failed = 1;
constexpr int exit_bad_usage = 2;
constexpr double duration_max_s = 1e9;

std::string check_name(const std::string& text) {
  return control::fault_in_name(text).value_or("");
}

std::string check_url(const std::string& text) {
  const bool is_http = text.starts_with("http://") || text.starts_with("https://");
  return is_http ? "" : "expected a URL such as http://127.0.0.1:8470, not " + text;
}

std::string check_codec(const std::string& text) {
  try {
    parse_codec(text);
    return {};
  } catch (const std::runtime_error& error) {
    return error.what();
  }
}

std::string check_seconds(const std::string& text) {
  const double seconds = std::strtod(text.c_str(), nullptr);
  return seconds >= 0 && seconds <= duration_max_s ? "" : "expected seconds, not " + text;
}

IpAddress own_address_from(const std::string& text) {
  const auto address = control::parse_ip(text);
  if (address && (address->is_unicast() || address->is_loopback())) return *address;
  throw CLI::ValidationError{"--address", "expected an IP address of this host, not " + text};
}

wire::Dialect dialect_from(const std::string& text) {
  const auto& all = names<wire::Dialect>;
  const auto* const found = std::find(all.begin(), all.end(), CLI::detail::to_lower(text));
  if (found != all.end()) return static_cast<wire::Dialect>(found - all.begin());
  throw CLI::ValidationError{"--protocol", fmt::format("expected {}", fmt::join(all, " or "))};
}

// A subcommand with the flags of every role that joins a session.
CLI::App& add_role(CLI::App& app, const char* name, const char* help, AgentOptions& options) {
  CLI::App& role = *app.add_subcommand(name, help);
  const auto required = [&](const char* flag, std::string& into, const char* form, auto check,
                            const char* text) {
    role.add_option(flag, into, text)->type_name(form)->required()->check(check);
  };
  required("--api", options.api.url, "URL", check_url, "The relay's API");
  required("--session", options.session, "NAME", check_name, "The session to join");
  required("--member", options.member, "NAME", check_name, "Our name in it");
  role.add_option_function<std::string>(
          "--address", [&](const std::string& text) { options.address = own_address_from(text); },
          "The address of this host that reaches the relay")
      ->type_name("IP")
      ->required();
  role.add_option("--token-file", options.api.token_file, "Holds the API's bearer token");
  role.add_option("--uri", options.uri, "Shown to the others (sip:MEMBER@ADDRESS)");
  role.add_option("--name", options.name, "A display name, shown likewise");
  role.add_option_function<unsigned>(
          "--priority", [&](unsigned priority) { options.priority = priority; },
          "0 listen-only, 1 normal, 2 high, 3 pre-emptive")
      ->check(CLI::Range(0, 3));
  role.add_option_function<std::string>(
      "--protocol", [&](const std::string& text) { options.dialect = dialect_from(text); },
      fmt::format("Of floor messages: {} (mbcp)", fmt::join(names<wire::Dialect>, ", ")));
  role.add_option("--stream", options.stream, "The stream for voice (the first audio stream)");
  role.add_flag_callback(
      "--no-queuing", [&] { options.queuing = false; }, "Be denied a held floor, and not queued");
  role.add_flag("--replace", options.replace, "Take the place of a member that has this name");
  role.add_option("--duration", options.duration_s, "Leave after this long")
      ->type_name("SECONDS")
      ->check(check_seconds);
  return role;
}

void describe(CLI::App& role, ListenOptions& options) {
  auto* const output =
      role.add_option("--output", options.output, "Write what is heard as WAV; - is a pipe");
  role.add_option("--output-rate", options.output_rate, "In Hz (that of the first codec heard)")
      ->check(CLI::Range(8'000, 192'000))
      ->needs(output->type_name("FILE"));
  role.add_option("--inbox", options.inbox, "Keep messages and files here")->type_name("DIR");
  role.add_option("--codec", options.codec, "pcmu, pcma, opus, amr or amr-wb")
      ->type_name("NAME[/PAYLOAD_TYPE][;FMTP]")
      ->check(check_codec);
}

void describe(CLI::App& role, TalkOptions& options) {
  describe(role, static_cast<ListenOptions&>(options));
  auto* const file = role.add_option("--file", options.file, "Say this WAV or Ogg Opus file");
  auto* const input =
      role.add_option("--input", options.input, "Live raw PCM, 16-bit little-endian; - is stdin");
  input->type_name("PIPE")->excludes(file->type_name("FILE"));
  role.add_option("--input-rate", options.input_rate, "In Hz (8000)")
      ->check(CLI::Range(8'000, 192'000))
      ->needs(input);
  role.add_option("--input-channels", options.input_channels, "They are mixed into one (1)")
      ->check(CLI::Range(1, 8))
      ->needs(input);
  role.add_option("--message", options.messages, "Send this text")->allow_extra_args(false);
  role.add_option("--send-file", options.files_to_send, "Send this file")->type_name("FILE");
  role.add_flag("--key", options.key, "Stay, and play --file whenever space is pressed");
}

// The upper limit catches a negative number, which CLI11 has wrapped round.
std::string check_quota(const std::string& bytes) {
  constexpr std::uint64_t quota_min = 65'536, quota_max = std::numeric_limits<std::int64_t>::max();
  const std::uint64_t quota = std::stoull(bytes);
  return quota >= quota_min && quota <= quota_max ? "" : "expected a size of at least 64K";
}

void add_to_playlist(const std::string& text, PlaybackOptions& playback) {
  if (CLI::detail::to_lower(text) == "all") {
    playback.all = true;
  } else if (!CLI::detail::lexical_cast(text, playback.items.emplace_back())) {
    throw CLI::ValidationError{"expected a recording's id or all, not " + text};
  }
}

void describe(CLI::App& role, BoxOptions& options) {
  PlaybackOptions& playback = options.playback;
  role.add_option("--store", options.store, "Created if missing")->type_name("FILE")->required();
  role.add_option("--quota", options.quota, "The most that the store may hold, such as 100M")
      ->transform(CLI::AsSizeValue{false}.description(""))
      ->check(check_quota)
      ->type_name("SIZE");
  role.add_option("--codec", options.codecs, "What a payload type means, if not the usual")
      ->type_name("NAME[/PAYLOAD_TYPE][;FMTP]")
      ->check(check_codec);
  role.add_option_function<std::string>(
          "--mode", [&](const std::string& mode) { options.is_network_box = mode == "nw"; },
          "A UE box only records; an NW box also plays to a one-to-one session (ue)")
      ->transform(CLI::IsMember({"ue", "nw"}, CLI::ignore_case));
  role.add_option("--greeting", playback.greeting, "Play this WAV or Ogg Opus file to each caller")
      ->type_name("FILE");
  role.add_option("--greeting-codec", playback.greeting_codec,
                  "pcmu, pcma, opus, amr or amr-wb (the session's first, or pcmu)")
      ->check(check_codec);
  role.add_option("--play", "Play this recording, or all of them")
      ->type_name("ID|all")
      ->take_all()
      ->each([&](const std::string& text) { add_to_playlist(text, playback); });
}

void describe(CLI::App& command, RecordingsOptions& options) {
  command.add_option("--store", options.store, "The box's store")->type_name("FILE")->required();
  auto* const json = command.add_flag("--json", options.json, "List as JSON, not as a table");
  auto* const one = command.add_option("--export", options.id, "Export this recording");
  one->type_name("ID")->excludes(json);
  command.add_option("--output", options.output, "Where to; - is stdout (ID.EXTENSION)")
      ->type_name("FILE")
      ->needs(one);
  command.add_option("--export-all", options.directory, "Export each as DIR/ID.EXTENSION")
      ->type_name("DIR")
      ->excludes(json, one);
  command.add_option("--format", options.format, "wav, ogg, amr or pcap (by extension or codec)");
  command.add_option("--codec", options.codec, "What the payloads are, if the box did not know")
      ->check(check_codec);
  command.add_flag("--force", options.force, "Replace files that exist");
}

void describe(CLI::App& role, CrisisOptions& options) {
  role.add_option("--announcement", options.announcement, "Play this WAV or Ogg Opus file")
      ->type_name("FILE");
  role.add_option("--codec", options.codec,
                  "pcmu, pcma, opus, amr or amr-wb (the session's first, or pcmu)")
      ->check(check_codec);
  role.add_option("--message", options.message, "Send this text");
  role.add_flag("--pre-empt", options.pre_empt, "Take the floor from whoever holds it");
  role.add_option_function<std::string>(
          "--policy", [&](const std::string& name) { options.policy = normal_policies.at(name); },
          "Whose request for normal control is authorised: anybody's, nobody's, or only that of "
          "the member who raised the crisis (accept)")
      ->transform(CLI::IsMember(normal_policies, CLI::ignore_case));
  role.add_option("--min-duration", options.min_duration_s, "Refuse all such requests this long")
      ->type_name("SECONDS")
      ->check(check_seconds);
  role.add_flag("--once", options.once, "Exit after one crisis");
}

void prepare_for_emergency(AgentOptions& agent) {
  if (agent.dialect != wire::Dialect::mcptt) {
    throw CLI::ValidationError{"--emergency", "needs --protocol mcptt; PoC has no such indicator"};
  }
  if (!agent.priority) agent.priority = static_cast<unsigned>(floor::Priority::pre_emptive);
}

int obey(int argc, char** argv) {
  CLI::App app{"The user agents of a Burstline relay.", "burstua"};
  app.set_version_flag("--version", "burstua " BURST_VERSION);
  app.require_subcommand(1);
  AgentOptions agent;

  TalkOptions talk;
  CLI::App& talking = add_role(app, "talk", "Push to talk, with a key or from a file", agent);
  describe(talking, talk);
  talking.add_flag("--emergency", agent.emergency, "Ask as an MCPTT emergency, raising a crisis");
  talking.callback([&] {
    if (agent.emergency) prepare_for_emergency(agent);
    run_talk(agent, talk);
  });

  ListenOptions listen;
  CLI::App& listening = add_role(app, "listen", "Hear a session and take its messages", agent);
  describe(listening, listen);
  listening.callback([&] { run_listen(agent, listen); });

  BoxOptions box;
  CLI::App& storing = add_role(app, "box", "Record a session, and play it back", agent);
  describe(storing, box);
  storing.callback([&] { run_box(agent, box); });

  RecordingsOptions recordings;
  CLI::App& listing = *app.add_subcommand("recordings", "List or export what a box has stored");
  describe(listing, recordings);
  listing.callback([&] { run_recordings(recordings); });

  CrisisOptions crisis;
  CLI::App& handling = add_role(app, "crisis", "Wait for a crisis, and take charge of it", agent);
  describe(handling, crisis);
  handling.callback([&] { run_crisis(agent, crisis); });

  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : exit_bad_usage;
  }
  return 0;
}

}  // namespace
}  // namespace burst::ua

int main(int argc, char** argv) {
  using namespace burst::ua;
  try {
    return obey(argc, argv);
  } catch (const burst::tools::ApiError& error) {
    constexpr long unauthorised = 401;
    say("burstua: {}", error.what());
    if (error.status() == 0) say("Is burstd running, and is --api its address?");
    if (error.status() == unauthorised) say("Give the relay's token with --token-file.");
  } catch (const std::exception& error) {
    say("burstua: {}", error.what());
  }
  return exit_failed;
}
