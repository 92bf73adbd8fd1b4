#include "control/cluster/etcd_transport.hpp"

#include <curl/curl.h>
#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <map>
#include <mutex>
#include <optional>
#include <thread>
#include <utility>

namespace burst::control::etcd {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr std::string_view login_path = "/v3/auth/authenticate";

struct Errand {
  std::string path;
  std::string body;
  Clock::time_point deadline;
  Transport::Answered done;
  Transport::LineHeard on_line;  // Of a stream.
  std::size_t urls_tried = 0;
  bool has_logged_in_again = false;
};

struct Exchange {
  Exchange(Errand its_errand, std::size_t its_url) : errand{std::move(its_errand)}, url{its_url} {}
  Exchange(const Exchange&) = delete;
  ~Exchange() {
    curl_easy_cleanup(handle);
    curl_slist_free_all(headers);
  }

  void add_header(const std::string& line) { headers = curl_slist_append(headers, line.c_str()); }

  static std::size_t receive(char* data, std::size_t /*one*/, std::size_t size, void* context) {
    auto& self = *static_cast<Exchange*>(context);
    self.received.append(data, size);
    for (std::size_t end = 0;
         self.errand.on_line && (end = self.received.find('\n')) != std::string::npos;) {
      self.errand.on_line(self.received.substr(0, end));
      self.received.erase(0, end + 1);
    }
    return size;
  }

  Errand errand;
  std::size_t url;
  CURL* handle = curl_easy_init();
  curl_slist* headers = nullptr;
  std::string received;
  std::array<char, CURL_ERROR_SIZE> error{};
};

// The gateway words the errors of streams differently from the others, and some as plain text.
std::string complaint_in(const std::string& body) {
  auto document = nlohmann::json::parse(body, nullptr, false);
  if (document.contains("error") && document["error"].is_object()) document = document["error"];
  if (document.contains("message") && document["message"].is_string()) return document["message"];
  const auto is_printable = [](char c) { return c >= ' ' && c <= '~'; };
  const std::string line{body.begin(), std::ranges::find_if_not(body, is_printable)};
  return fmt::format("it answers \"{:.200}\"", line);
}

bool asks_for_login(std::string_view complaint) {
  return complaint.ends_with("invalid auth token") || complaint.ends_with("user name is empty") ||
         complaint.ends_with("revision of auth store is old");
}

}  // namespace

class Transport::Loop {
 public:
  explicit Loop(EtcdSettings settings) : settings_{std::move(settings)} {}
  Loop(const Loop&) = delete;
  ~Loop() {
    thread_.request_stop();
    curl_multi_wakeup(multi_);
    thread_.join();
    while (!exchanges_.empty()) take(exchanges_.begin()->first);
    curl_multi_cleanup(multi_);
  }

  void after(Milliseconds delay, std::function<void()> work) {
    const std::scoped_lock lock{mutex_};
    agenda_.emplace(Clock::now() + delay, std::move(work));
    curl_multi_wakeup(multi_);
  }

  void submit(Errand errand) {
    if (settings_.user.empty() || token_) return send(std::move(errand));
    awaiting_login_.push_back(std::move(errand));
    if (awaiting_login_.size() > 1) return;
    const nlohmann::json login{{"name", settings_.user}, {"password", settings_.password}};
    send({std::string{login_path},
          login.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace), Clock::now() + 2s,
          [this](const Answer& answer) { finish_login(answer); }});
  }

 private:
  void run(const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      while (const auto work = take_due()) work();
      int unused = 0;
      curl_multi_perform(multi_, &unused);
      while (const CURLMsg* ended = curl_multi_info_read(multi_, &unused)) {
        const CURLcode result = ended->data.result;
        finish(*take(ended->easy_handle), result);
      }
      curl_multi_poll(multi_, nullptr, 0, static_cast<int>(time_to_spare().count()), nullptr);
    }
  }

  std::function<void()> take_due() {
    const std::scoped_lock lock{mutex_};
    if (agenda_.empty() || agenda_.begin()->first > Clock::now()) return {};
    return std::move(agenda_.extract(agenda_.begin()).mapped());
  }

  Milliseconds time_to_spare() {
    const std::scoped_lock lock{mutex_};
    if (agenda_.empty()) return 1s;
    return std::max(0ms, std::chrono::ceil<Milliseconds>(agenda_.begin()->first - Clock::now()));
  }

  void finish_login(const Answer& answer) {
    const auto document = nlohmann::json::parse(answer.body, nullptr, false);
    if (document.contains("token") && document["token"].is_string()) token_ = document["token"];
    if (answer.failure.ends_with("authentication is not enabled")) token_ = "";
    for (Errand& errand : std::exchange(awaiting_login_, {})) {
      token_ ? send(std::move(errand))
             : errand.done({.failure = "cannot log in: " + answer.failure});
    }
  }

  void send(Errand errand) {
    auto exchange = std::make_unique<Exchange>(std::move(errand), url_);
    CURL* const handle = exchange->handle;
    const Errand& sent = exchange->errand;
    exchange->add_header("Expect:");
    // A member that is cut off from the others then says so, and does not keep us waiting.
    exchange->add_header("Grpc-Metadata-Hasleader: true");
    if (token_ && !token_->empty()) exchange->add_header("Authorization: " + *token_);
    curl_easy_setopt(handle, CURLOPT_URL, (settings_.urls[url_] + sent.path).c_str());
    curl_easy_setopt(handle, CURLOPT_HTTPHEADER, exchange->headers);
    curl_easy_setopt(handle, CURLOPT_POSTFIELDS, sent.body.c_str());
    curl_easy_setopt(handle, CURLOPT_WRITEFUNCTION, Exchange::receive);
    curl_easy_setopt(handle, CURLOPT_WRITEDATA, exchange.get());
    curl_easy_setopt(handle, CURLOPT_ERRORBUFFER, exchange->error.data());
    if (sent.on_line) {
      if (stream_) take(stream_);
      stream_ = handle;
    } else {
      curl_easy_setopt(handle, CURLOPT_TIMEOUT_MS,
                       std::max<long>(1, (sent.deadline - Clock::now()) / 1ms));
    }
    set_connection_options(handle);
    curl_multi_add_handle(multi_, handle);
    exchanges_.emplace(handle, std::move(exchange));
  }

  void set_connection_options(CURL* handle) const {
    const auto set_file = [&](CURLoption option, const std::string& path) {
      if (!path.empty()) curl_easy_setopt(handle, option, path.c_str());
    };
    set_file(CURLOPT_CAINFO, settings_.ca_file);
    if (!settings_.ca_file.empty()) curl_easy_setopt(handle, CURLOPT_CAPATH, nullptr);
    set_file(CURLOPT_SSLCERT, settings_.certificate_file);
    set_file(CURLOPT_SSLKEY, settings_.key_file);
    curl_easy_setopt(handle, CURLOPT_PROXY, "");
    curl_easy_setopt(handle, CURLOPT_NOSIGNAL, 1L);
    // On a connection of its own, a lease's renewal never queues behind a load.
    curl_easy_setopt(handle, CURLOPT_HTTP_VERSION, long{CURL_HTTP_VERSION_1_1});
    curl_easy_setopt(handle, CURLOPT_CONNECTTIMEOUT, 2L);
    curl_easy_setopt(handle, CURLOPT_TCP_KEEPALIVE, 1L);
    curl_easy_setopt(handle, CURLOPT_TCP_KEEPIDLE, 5L);
    curl_easy_setopt(handle, CURLOPT_TCP_KEEPINTVL, 1L);
  }

  std::unique_ptr<Exchange> take(CURL* handle) {
    if (handle == stream_) stream_ = nullptr;
    curl_multi_remove_handle(multi_, handle);
    return std::move(exchanges_.extract(handle).mapped());
  }

  void finish(Exchange& exchange, CURLcode result) {
    constexpr long ok = 200, first_server_error = 500;
    Errand& errand = exchange.errand;
    long status = 0;
    curl_easy_getinfo(exchange.handle, CURLINFO_RESPONSE_CODE, &status);
    if (result == CURLE_OK && status == ok) return errand.done({std::move(exchange.received)});

    const char* const curl_says =
        exchange.error[0] ? exchange.error.data() : curl_easy_strerror(result);
    const std::string cause = result == CURLE_OK ? complaint_in(exchange.received) : curl_says;
    if (result != CURLE_OK || status >= first_server_error) turn_from(exchange.url);
    const bool never_left = result == CURLE_COULDNT_CONNECT || result == CURLE_COULDNT_RESOLVE_HOST;
    if (never_left && ++errand.urls_tried < settings_.urls.size()) return send(std::move(errand));
    if (asks_for_login(cause) && errand.path != login_path &&
        !std::exchange(errand.has_logged_in_again, true)) {
      token_.reset();
      return submit(std::move(errand));
    }
    errand.done({.failure = fmt::format("{}: {}", settings_.urls[exchange.url], cause)});
  }

  void turn_from(std::size_t failed) {
    if (failed != url_ || settings_.urls.size() == 1) return;
    url_ = (url_ + 1) % settings_.urls.size();
    // A stream from a member that has gone would only be quiet.
    if (stream_) take(stream_)->errand.done({.failure = "another member is asked now"});
  }

  const EtcdSettings settings_;
  CURLM* const multi_ = curl_multi_init();
  std::map<CURL*, std::unique_ptr<Exchange>> exchanges_;
  CURL* stream_ = nullptr;
  std::size_t url_ = 0;
  std::optional<std::string> token_;  // Empty if etcd wants none.
  std::vector<Errand> awaiting_login_;
  std::mutex mutex_;
  std::multimap<Clock::time_point, std::function<void()>> agenda_;
  std::jthread thread_{[this](const std::stop_token& stop) { run(stop); }};
};

Transport::Transport(EtcdSettings settings) : loop_{std::make_unique<Loop>(std::move(settings))} {}

Transport::~Transport() = default;

void Transport::call(std::string path, std::string body, Milliseconds patience, Answered done) {
  Errand errand{std::move(path), std::move(body), Clock::now() + patience, std::move(done)};
  after(0ms, [this, errand = std::move(errand)]() mutable { loop_->submit(std::move(errand)); });
}

void Transport::stream(std::string path, std::string body, LineHeard on_line, Answered on_end) {
  Errand errand{std::move(path), std::move(body), {}, std::move(on_end), std::move(on_line)};
  after(0ms, [this, errand = std::move(errand)]() mutable { loop_->submit(std::move(errand)); });
}

void Transport::after(Milliseconds delay, std::function<void()> work) {
  loop_->after(delay, std::move(work));
}

}  // namespace burst::control::etcd
