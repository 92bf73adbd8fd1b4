#include <fmt/core.h>
#include <CLI/CLI.hpp>

#include <csignal>

#include "control/daemon.hpp"

namespace {

using burst::control::Override;

constexpr int exit_cannot_start = 1;
constexpr int exit_usage = 2;

struct Arguments {
  std::optional<std::string> config_file;
  std::vector<Override> overrides;
  bool check_only = false;
};

void describe(CLI::App& app, Arguments& arguments) {
  const auto key_flag = [&]<class T>(const char* flag, const char* key, const char* help, T) {
    const auto take = [&arguments, flag, key](const T& value) {
      arguments.overrides.push_back({key, flag, value});
    };
    return app.add_option_function<T>(flag, take, fmt::format("{} ({})", help, key));
  };
  const std::string text;
  const std::vector<unsigned> numbers;
  const std::uint64_t number = 0;

  app.set_version_flag("--version", "burstd " BURST_VERSION);
  app.add_option("-c,--config", arguments.config_file, "TOML file; flags override its keys");
  app.add_flag("--check", arguments.check_only, "Validate the configuration and exit");
  key_flag("--interface", "network.interface", "Kernel interface, PCI address or DPDK vdev", text);
  key_flag("--driver", "network.driver", "af_packet or af_xdp", text);
  const auto flag_by_family = [&](const char* flag, const char* key4, const char* key6,
                                  const char* help) {
    const auto take = [=, &arguments](const std::vector<std::string>& values) {
      for (const std::string& value : values) {
        arguments.overrides.push_back(
            {value.find(':') == std::string::npos ? key4 : key6, flag, value});
      }
    };
    app.add_option_function<std::vector<std::string>>(
        flag, take, fmt::format("{}; once per family ({}, {})", help, key4, key6));
  };
  flag_by_family("--address", "network.ipv4", "network.ipv6",
                 "The relay's own address, as 192.0.2.1/24");
  flag_by_family("--gateway", "network.gateway4", "network.gateway6",
                 "The router to other networks");
  key_flag("--vlan", "network.vlan", "The VLAN to send and receive on", number);
  key_flag("--ports", "network.ports", "UDP ports, as FIRST,LAST", numbers)->delimiter(',');
  key_flag("--workers", "dataplane.workers", "One CPU per worker, as 2,3", numbers)->delimiter(',');
  key_flag("--max-sessions", "limits.sessions", "Sessions on this node", number);
  key_flag("--max-members", "limits.members", "Members on this node", number);
  key_flag("--api", "api.listen", "Where the HTTP API listens", text);
  key_flag("--token-file", "api.token_file", "File that holds the API's bearer token", text);
  key_flag("--metrics", "metrics.listen", "Where Prometheus scrapes", text);
  key_flag("--state", "state.path", "File that keeps the sessions across restarts", text);
}

int run(int argc, char** argv) {
  CLI::App app{"The Burstline push-to-talk media relay.", "burstd"};
  Arguments arguments;
  describe(app, arguments);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : exit_usage;
  }

  const auto config = burst::control::load_config(arguments.config_file, arguments.overrides);
  if (arguments.check_only) {
    fmt::print("the configuration is valid\n");
    if (const auto advice = burst::control::hugepage_advice(config)) fmt::print("{}\n", *advice);
  } else {
    burst::control::run_daemon(config);
  }
  return 0;
}

}  // namespace

int main(int argc, char** argv) {
  std::signal(SIGPIPE, SIG_IGN);
  try {
    return run(argc, argv);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "burstd: %s\n", error.what());
    return exit_cannot_start;
  }
}
