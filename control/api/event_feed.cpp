#include "control/api/event_feed.hpp"

#include <fmt/core.h>

#include "control/text/json_writer.hpp"
#include "control/text/timestamps.hpp"

namespace burst::control {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t events_per_write = 256;
constexpr auto silence_max = 15s;  // Proxies close a stream that says nothing.

std::string render(std::uint64_t id, const Event& event) {
  std::string type{event.subject};
  if (!event.verb.empty()) type.append("_").append(event.verb);
  JsonWriter data;
  data.field("type", type)
      .field("time", timestamp_of(event.time))
      .field_if_set("session", event.session)
      .field_if_set("floor", event.floor)
      .field_if_set("member", event.member)
      .field_if_set("cause", event.cause)
      .field_if_set("missed", event.missed);
  return fmt::format("id: {}\nevent: {}\ndata: {}\n\n", id, type, data.finish());
}

class Reader {
 public:
  Reader(const EventLog& log, std::uint64_t next) : log_{&log}, next_{next} {}

  std::string operator()() {
    std::string text;
    if (next_ < log_->first_id() || next_ > log_->next_id()) {
      next_ = log_->first_id();
      text = render(next_ - 1, {.subject = "gap", .time = std::chrono::system_clock::now()});
    }
    const std::uint64_t end = std::min(log_->next_id(), next_ + events_per_write);
    for (; next_ < end; ++next_) text += render(next_, (*log_)[next_]);

    const auto now = std::chrono::steady_clock::now();
    if (text.empty() && now - last_word_ > silence_max) text = ":\n\n";
    if (!text.empty()) last_word_ = now;
    return text;
  }

 private:
  const EventLog* log_;
  std::uint64_t next_;
  std::chrono::steady_clock::time_point last_word_ = std::chrono::steady_clock::now();
};

}  // namespace

Response event_feed(const EventLog& log, const Request& request) {
  std::uint64_t next = log.next_id();
  if (const std::string* const header = request.header("Last-Event-ID")) {
    const auto last = parse_unsigned(*header);
    if (!last) throw Refusal{Status::invalid, "Last-Event-ID: must be the id of an event"};
    next = *last + 1;
  }
  return {.content_type = "text/event-stream",
          .headers = {{"Cache-Control", "no-store"}},
          .feed = Reader{log, next}};
}

}  // namespace burst::control
