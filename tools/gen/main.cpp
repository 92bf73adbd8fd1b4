#include <CLI/CLI.hpp>

#include "burst/limits.hpp"
#include "control/sessions/network.hpp"
#include "dataplane/net/host.hpp"
#include "tools/gen/console.hpp"
#include "tools/gen/options.hpp"
#include "tools/gen/test_packet.hpp"

namespace burst::gen {
namespace {

constexpr int exit_relay_failed = 1;
constexpr int exit_cannot_run = 2;
constexpr int exit_signalled = 128;

// `parse` returns an optional.
template <class T, class Parse>
CLI::Option* add_parsed(CLI::App& app, const char* flag, T& into, Parse parse, const char* form,
                        const char* help) {
  const auto take = [=, &into](const std::string& text) {
    const auto value = parse(text);
    if (!value) throw CLI::ValidationError{flag, fmt::format("expected {}, not {}", form, text)};
    into = *value;
  };
  return app.add_option_function<std::string>(flag, take, help)->type_name(form);
}

template <class Number>
CLI::Option* add_number(CLI::App& app, const char* flag, Number& into, double min, double max,
                        const char* help) {
  const auto check = [=](const std::string& text) {
    const double value = std::strtod(text.c_str(), nullptr);
    return value >= min && value <= max ? ""
                                        : fmt::format("expected {} to {}, not {}", min, max, text);
  };
  return app.add_option(flag, into, help)->check(check)->type_name("N");
}

std::optional<IpAddress> parse_host(std::string_view text) {
  const auto address = control::parse_ip(text);
  return address && address->is_ipv4() && address->is_unicast() ? address : std::nullopt;
}

std::optional<control::Prefix> parse_host_prefix(std::string_view text) {
  return parse_host(text.substr(0, text.find('/'))) ? control::parse_prefix(text) : std::nullopt;
}

std::optional<Mac> parse_unicast_mac(std::string_view text) {
  const auto mac = control::parse_mac(text);
  return mac && !mac->is_group() && mac != Mac{} ? mac : std::nullopt;
}

std::optional<net::KernelDriver> parse_driver(std::string_view text) {
  const auto& all = names<net::KernelDriver>;
  const auto* const found = std::find(all.begin(), all.end(), text);
  if (found == all.end()) return std::nullopt;
  return static_cast<net::KernelDriver>(found - all.begin());
}

std::optional<std::string> parse_name(const std::string& text) {
  const auto is_plain = [](unsigned char c) { return std::isalnum(c) || c == '-' || c == '_'; };
  if (text.empty() || !std::ranges::all_of(text, is_plain)) return std::nullopt;
  return text;
}

// Returns --api, on which the others depend.
CLI::Option* describe(CLI::App& app, Scenario& scenario) {
  auto* const api = app.add_option("--api", scenario.api.url, "The relay's API")->type_name("URL");
  app.add_option("--token-file", scenario.api.token_file, "Holds its bearer token")->needs(api);
  add_parsed(app, "--name", scenario.name, parse_name, "WORD", "Session n is WORD-n (burstgen)")
      ->needs(api);
  return api->needs(add_number(app, "--sessions", scenario.sessions, 1,
                               control::NodeLimits::sessions_max, "Sessions, each with one talker")
                        ->needs(api));
}

CLI::Option* add_listeners(CLI::App& app, Scenario& scenario) {
  return add_number(app, "--listeners", scenario.listeners, 1, session_members_max - 1,
                    "Listeners in each session");
}

void add_frame_size(CLI::App& app, std::size_t& size) {
  add_number(app, "--frame", size, frame_size_min, net::mtu_max + net::ethernet::size,
             "Bytes in a frame, without the FCS")
      ->capture_default_str();
}

void describe(CLI::App& app, RunOptions& options) {
  LinkOptions& link = options.link;
  app.add_option("--interface", link.interface, "Kernel interface, PCI address or DPDK vdev")
      ->required();
  add_parsed(app, "--driver", link.driver, parse_driver, "af_packet|af_xdp",
             "For a kernel interface");
  add_number(app, "--cpu", link.cpu, 0, CPU_SETSIZE - 1, "The CPU to poll on (the first)");
  add_parsed(app, "--address", link.address, parse_host_prefix, "A.B.C.D/LEN",
             "The members' address, which the kernel must not have")
      ->required();
  add_parsed(app, "--gateway", link.gateway, parse_host, "A.B.C.D", "The router to the relay");
  app.add_option("--eal", link.eal, "A further EAL argument, as --eal=--socket-mem=1024");

  auto* const api = describe(app, options.scenario);
  api->needs(add_listeners(app, options.scenario)->needs(api));
  app.add_option("--flows", options.flows_file, "Drive a prepared relay, without the API")
      ->type_name("FILE")
      ->excludes(api);

  Load& load = options.load;
  add_number(app, "--rate", load.rate, 1, 1e9, "Talkers' packets per second, over all sessions")
      ->required();
  add_number(app, "--seconds", load.seconds, 0.01, 604'800, "How long a trial lasts")->required();
  add_frame_size(app, load.frame_size);
  add_number(app, "--wait", load.wait_seconds, 0.01, 60, "Silent seconds before a copy is lost")
      ->capture_default_str();
  auto* const search =
      app.add_flag("--search", options.search, "Find the highest lossless rate up to --rate");
  add_number(app, "--resolution", options.resolution_percent, 0.01, 50, "Of the search, in percent")
      ->capture_default_str()
      ->needs(search);
  app.add_flag("--json", options.json, "Print the result as one JSON object");
  app.callback([&options] {
    if (options.scenario.api.url.empty() && options.flows_file.empty()) {
      throw CLI::RequiredError{"--api or --flows"};
    }
  });
}

void describe(CLI::App& app, KitOptions& options) {
  constexpr unsigned queues_max = 16;
  constexpr double count_max = 2e9;  // Pktgen reads the count as an int.
  constexpr const char* mac_form = "XX:XX:XX:XX:XX:XX";
  describe(app, options.scenario)->required();
  add_listeners(app, options.scenario)->required();
  add_parsed(app, "--address", options.address, parse_host, "A.B.C.D", "The members' address")
      ->required();
  add_parsed(app, "--mac", options.mac, parse_unicast_mac, mac_form, "Of Pktgen's port")
      ->required();
  add_parsed(app, "--relay-mac", options.relay_mac, parse_unicast_mac, mac_form,
             "Of the relay's port, as burstd logs it")
      ->required();
  app.add_option("--out", options.directory, "Where the files go")->type_name("DIR")->required();
  add_frame_size(app, options.frame_size);
  add_number(app, "--queues", options.queues, 1, queues_max,
             "TX queues, each with a core and a pcap")
      ->capture_default_str();
  add_number(app, "--percent", options.percent, 0.01, 100, "Of the link's rate (95 / listeners)");
  add_number(app, "--count", options.count, 1, count_max, "Packets to send (without end)");
}

int obey(int argc, char** argv) {
  CLI::App app{"The Burstline load generator.", "burstgen"};
  app.set_version_flag("--version", "burstgen " BURST_VERSION);
  app.require_subcommand(1);
  RunOptions run_options;
  describe(*app.add_subcommand("run", "Load a relay and check every copy"), run_options);
  KitOptions kit_options;
  auto* const kit = app.add_subcommand("pktgen", "Prepare a relay and files for Pktgen-DPDK");
  describe(*kit, kit_options);
  Scenario leftovers;
  std::optional<IpAddress> neighbour;
  auto* const cleaning = app.add_subcommand("clean", "Delete what pktgen or a killed run has left");
  describe(*cleaning, leftovers)->required();
  add_parsed(*cleaning, "--address", neighbour, parse_host, "A.B.C.D", "Its static neighbour too");
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : exit_cannot_run;
  }

  if (*cleaning) {
    clean(leftovers, neighbour);
    return 0;
  }
  catch_stop_signals();
  if (*kit) {
    make_kit(kit_options);
    return 0;
  }
  const bool passed = run(run_options);
  throw_if_interrupted();
  return passed ? 0 : exit_relay_failed;
}

}  // namespace
}  // namespace burst::gen

int main(int argc, char** argv) {
  using namespace burst::gen;
  try {
    return obey(argc, argv);
  } catch (const Interrupted&) {
    return exit_signalled + stop_signal;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "burstgen: %s\n", error.what());
    return exit_cannot_run;
  }
}
