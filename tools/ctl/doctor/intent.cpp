#include "tools/ctl/doctor/intent.hpp"

#include <fnmatch.h>
#include <toml++/toml.h>

#include "control/text/encoding.hpp"
#include "control/text/words.hpp"
#include "tools/ctl/files.hpp"

namespace burst::ctl {
namespace {

// As sysfs spells it. The domain may be missing, and driver options may follow a comma.
std::optional<std::string> pci_address_in(std::string_view text) {
  std::string address{control::trimmed_of_space(text.substr(0, text.find(',')))};
  for (char& letter : address) letter = control::lower_case(letter);
  if (std::count(address.begin(), address.end(), ':') == 1) address.insert(0, "0000:");
  const char* const form = "+([0-9a-f]):[0-9a-f][0-9a-f]:[0-9a-f][0-9a-f].[0-7]";
  return ::fnmatch(form, address.c_str(), FNM_EXTMATCH) == 0 ? std::optional{address}
                                                             : std::nullopt;
}

void read_interface(std::string_view interface, Intent& intent) {
  constexpr std::string_view bond = "bond:";
  const bool is_bond = control::equal_ignoring_case(interface.substr(0, bond.size()), bond);
  std::istringstream ports{std::string{interface.substr(is_bond ? bond.size() : 0)}};
  for (std::string port; std::getline(ports, port, '+');) {
    if (const auto address = pci_address_in(port)) intent.devices.push_back(*address);
  }
  if (intent.devices.empty()) intent.other_interface = interface;
}

toml::table parse_config(const std::string& file) {
  try {
    return toml::parse(control::to_utf8(read_input(file)), file);
  } catch (const control::BadText& error) {
    throw Failure{Exit::failed, "{}, {}", file, error.what()};
  } catch (const toml::parse_error& error) {
    throw Failure{Exit::failed, "{}, line {}: {}", file, error.source().begin.line,
                  error.description()};
  }
}

Intent intent_in_config(const std::string& file) {
  const toml::table config = parse_config(file);
  const auto refuse = [&](const char* key) {
    throw Failure{Exit::failed, "{0}: {1} is not valid. Run burstd --check --config {0}", file,
                  key};
  };
  Intent intent;
  if (const auto interface = config["network"]["interface"]) {
    if (!interface.is_string()) refuse("network.interface");
    read_interface(control::trimmed_of_space(interface.as_string()->get()), intent);
  }
  if (const auto workers = config["dataplane"]["workers"]) {
    if (!workers.is_array()) refuse("dataplane.workers");
    for (const toml::node& worker : *workers.as_array()) {
      const auto cpu = worker.value<unsigned>();
      if (!cpu) refuse("dataplane.workers");
      intent.workers.push_back(*cpu);
    }
  }
  return intent;
}

}  // namespace

Intent intent_of(const DoctorOptions& options) {
  Intent intent = options.config.empty() ? Intent{} : intent_in_config(options.config);
  if (!options.devices.empty()) intent = {.workers = intent.workers};
  for (const std::string& device : options.devices) {
    const auto address = pci_address_in(device);
    if (!address) {
      throw Failure{Exit::bad_usage, "--pci: expected one such as 0000:3b:00.0, not {}", device};
    }
    intent.devices.push_back(*address);
  }
  if (options.workers.empty()) return intent;
  const auto workers = parse_cpu_list(options.workers);
  if (!workers) {
    throw Failure{Exit::bad_usage, "--workers: expected CPUs such as 2,3 or 2-5, not {}",
                  options.workers};
  }
  intent.workers = *workers;
  return intent;
}

}  // namespace burst::ctl
