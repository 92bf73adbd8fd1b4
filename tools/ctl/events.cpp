#include <algorithm>
#include <utility>

#include "control/text/addresses.hpp"
#include "tools/common/event_stream.hpp"
#include "tools/ctl/remote.hpp"

namespace burst::ctl {
namespace {

bool is_wanted(const tools::RelayEvent& event, const Common& common, const EventsOptions& options) {
  if (event.type == "gap") return true;  // It may hide any event.
  if (!common.session.empty() && event.session != common.session) return false;
  const auto begins_it = [&](const std::string& type) { return event.type.starts_with(type); };
  return options.types.empty() ||
         std::any_of(options.types.begin(), options.types.end(), begins_it);
}

std::string event_as_json(const tools::RelayEvent& event) {
  Document document = Document::of_reply(event.json).value_or(Document{});
  if (const auto id = control::parse_unsigned(event.id)) document.set({"id"}, *id);
  return document.json();
}

std::string event_as_text(const tools::RelayEvent& event) {
  std::string line = fmt::format("{:24}  {:23}", event.time, event.type);
  if (event.type == "gap") return line + " events are missing here";
  for (const auto& [key, value] : {std::pair{"session", event.session},
                                   {"floor", event.floor},
                                   {"member", event.member},
                                   {"cause", event.cause}}) {
    const char* const quote = value.find(' ') == std::string::npos ? "" : "\"";
    if (!value.empty()) line += fmt::format(" {0}={1}{2}{1}", key, quote, value);
  }
  return line.erase(line.find_last_not_of(' ') + 1);
}

}  // namespace

void follow_events(const Common& common, const EventsOptions& options) {
  tools::EventStream stream{common.api, options.history ? tools::before_all_events : options.after};
  remark("Following events.");
  bool was_connected = true;
  bool is_start_of_history = options.history;
  for (unsigned shown = 0;;) {
    for (const tools::RelayEvent& event : stream.wait(std::chrono::seconds{1})) {
      if (std::exchange(is_start_of_history, false) && event.type == "gap") continue;
      if (!is_wanted(event, common, options)) continue;
      emit_line(common.json ? event_as_json(event) : event_as_text(event));
      if (++shown == options.count) return;
    }
    if (std::exchange(was_connected, stream.connected()) != stream.connected()) {
      remark(was_connected ? "The relay is back." : "Lost the relay; trying again.");
    }
  }
}

}  // namespace burst::ctl
