#include "tools/common/event_stream.hpp"

#include <sys/epoll.h>
#include <sys/timerfd.h>

#include <nlohmann/json.hpp>

#include <array>

#include "tools/common/api_access.hpp"
#include "tools/common/descriptor.hpp"

namespace burst::tools {
namespace {

using namespace std::chrono_literals;

constexpr auto reconnect_after = 500ms;
constexpr auto first_answer_within = 30s;
constexpr long keep_alive_s = 10;  // Finds out a relay that vanished without a word.
constexpr long status_ok = 200;
constexpr long status_server_error = 500;
constexpr const char* events_path = "/v1/events";

RelayEvent parse_event(std::string json) {
  const auto data = nlohmann::json::parse(json, nullptr, false);
  const auto text = [&](const char* key) {
    const auto found = data.find(key);
    return found != data.end() && found->is_string() ? found->get<std::string>() : std::string{};
  };
  return {text("type"),  text("session"), text("member"), text("floor"),
          text("cause"), text("time"),    std::move(json)};
}

// The value of a line such as "id: 7", if it is that field.
std::optional<std::string_view> field_of(std::string_view line, std::string_view name_and_colon) {
  if (!line.starts_with(name_and_colon)) return std::nullopt;
  line.remove_prefix(name_and_colon.size());
  return line.substr(line.starts_with(' ') ? 1 : 0);
}

}  // namespace

// libcurl's sockets and its timer are gathered in one epoll descriptor.
struct EventStream::State {
  explicit State(const ApiAddress& address) : access{address} {
    watch(nullptr, timer.get(), CURL_POLL_IN, this, nullptr);
    curl_multi_setopt(multi.get(), CURLMOPT_SOCKETFUNCTION, watch);
    curl_multi_setopt(multi.get(), CURLMOPT_SOCKETDATA, this);
    curl_multi_setopt(multi.get(), CURLMOPT_TIMERFUNCTION, set_timeout);
    curl_multi_setopt(multi.get(), CURLMOPT_TIMERDATA, this);
  }
  ~State() { curl_multi_remove_handle(multi.get(), handle.get()); }

  static int watch(CURL*, curl_socket_t socket, int what, void* state, void*) {
    const int set = static_cast<State*>(state)->epoll.get();
    epoll_event event{.data = {.fd = socket}};
    epoll_ctl(set, EPOLL_CTL_DEL, socket, nullptr);
    if (what == CURL_POLL_REMOVE) return 0;
    if (what & CURL_POLL_IN) event.events |= EPOLLIN;
    if (what & CURL_POLL_OUT) event.events |= EPOLLOUT;
    return epoll_ctl(set, EPOLL_CTL_ADD, socket, &event);
  }

  // A negative timeout stops the timer.
  static int set_timeout(CURLM*, long timeout_ms, void* state) {
    itimerspec setting{};
    if (timeout_ms >= 0) setting.it_value = {timeout_ms / 1000, timeout_ms % 1000 * 1'000'000 + 1};
    return timerfd_settime(static_cast<State*>(state)->timer.get(), 0, &setting, nullptr);
  }

  void connect() {
    // libcurl leaves out a header that has no value.
    access.set_headers({"Accept: text/event-stream", "Last-Event-ID: " + last_id});
    access.aim(handle.get(), events_path, received);
    curl_easy_setopt(handle.get(), CURLOPT_TCP_KEEPALIVE, 1L);
    curl_easy_setopt(handle.get(), CURLOPT_TCP_KEEPIDLE, keep_alive_s);
    curl_easy_setopt(handle.get(), CURLOPT_TCP_KEEPINTVL, keep_alive_s);
    curl_multi_add_handle(multi.get(), handle.get());
    under_way = true;
  }

  void drive(int patience_ms) {
    std::array<epoll_event, 4> ready{};
    const int count = epoll_wait(epoll.get(), ready.data(), ready.size(), patience_ms);
    int unused = 0;
    for (int i = 0; i < count; ++i) {
      int socket = ready[i].data.fd;
      if (socket == timer.get()) {
        set_timeout(nullptr, -1, this);
        if (!under_way) connect();
        socket = CURL_SOCKET_TIMEOUT;
      }
      curl_multi_socket_action(multi.get(), socket, 0, &unused);
    }
    if (!under_way) return;

    long status = 0;
    curl_easy_getinfo(handle.get(), CURLINFO_RESPONSE_CODE, &status);
    if (status == status_ok) read_events();
    if (const CURLMsg* const done = curl_multi_info_read(multi.get(), &unused)) {
      hang_up(status, done->data.result);
    }
  }

  void read_events() {
    // With no id to resume after, the relay cannot know that we missed anything.
    if (!accepted && ever_accepted && last_id.empty()) {
      events.push_back(parse_event(R"({"type":"gap"})"));
    }
    accepted = ever_accepted = true;

    std::size_t start = 0;
    for (std::size_t end = 0; (end = received.find('\n', start)) != std::string::npos;) {
      const std::string_view line{&received[start], end - start};
      read_line(line.substr(0, line.find('\r')));
      start = end + 1;
    }
    received.erase(0, start);
  }

  void read_line(std::string_view line) {
    if (const auto value = field_of(line, "id:")) id = *value;
    if (const auto value = field_of(line, "data:")) data += *value;
    if (!line.empty() || data.empty()) return;
    events.push_back(parse_event(std::exchange(data, {})));
    events.back().id = last_id = id;
  }

  void hang_up(long status, CURLcode result) {
    const ApiReply reply{"GET " + access.url_of(events_path), status,
                         status == 0 ? curl_easy_strerror(result) : received};
    curl_multi_remove_handle(multi.get(), handle.get());
    under_way = accepted = false;
    received.clear();
    data.clear();
    set_timeout(nullptr, reconnect_after.count(), this);
    const bool may_pass = status == 0 || status >= status_server_error;
    if (!ever_accepted || !may_pass) reply.success();
  }

  ApiAccess access;
  Descriptor epoll{epoll_create1(EPOLL_CLOEXEC), "epoll_create1"};
  Descriptor timer{timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC), "timerfd_create"};
  Owned<CURLM, curl_multi_cleanup> multi{curl_multi_init()};
  Owned<CURL, curl_easy_cleanup> handle{curl_easy_init()};
  bool under_way = false;
  bool accepted = false;
  bool ever_accepted = false;
  std::string received;
  std::string id;  // This and `data` belong to the event that is arriving.
  std::string data;
  std::string last_id;
  std::vector<RelayEvent> events;
};

EventStream::EventStream(const ApiAddress& address, const std::string& after_id)
    : state_{std::make_unique<State>(address)} {
  state_->last_id = after_id;
  const auto deadline = std::chrono::steady_clock::now() + first_answer_within;
  state_->connect();
  while (!state_->ever_accepted) {
    if (std::chrono::steady_clock::now() > deadline) {
      ApiReply{"GET " + state_->access.url_of(events_path), 0, "timed out"}.success();
    }
    state_->drive(reconnect_after.count());
  }
  // Events that came with the headers must make the descriptor readable.
  if (!state_->events.empty()) State::set_timeout(nullptr, 0, state_.get());
}

EventStream::~EventStream() = default;

int EventStream::descriptor() const { return state_->epoll.get(); }

bool EventStream::connected() const { return state_->accepted; }

std::vector<RelayEvent> EventStream::take() { return wait(0ms); }

std::vector<RelayEvent> EventStream::wait(std::chrono::milliseconds patience) {
  state_->drive(static_cast<int>(patience.count()));
  return std::exchange(state_->events, {});
}

}  // namespace burst::tools
