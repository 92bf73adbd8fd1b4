// The relay's HTTP API, for the command-line tools.
#pragma once

#include <functional>
#include <memory>
#include <stdexcept>
#include <string>

namespace burst::tools {

struct ApiAddress {
  std::string url;         // Or unix:PATH.
  std::string token_file;  // Empty: no token is sent.
};

struct ApiRequest {
  std::string method;
  std::string path;
  std::string body;  // JSON, or empty.
  long timeout_s = 30;
};

inline bool is_api_url(const std::string& text) {
  return text.starts_with("http://") || text.starts_with("https://") || text.starts_with("unix:");
}

// A name as a segment of a path.
std::string percent_encoded(const std::string& name);

class ApiError : public std::runtime_error {
 public:
  ApiError(long status, const std::string& message) : runtime_error{message}, status_{status} {}

  // Zero if the relay did not answer.
  long status() const noexcept { return status_; }

 private:
  long status_;
};

struct ApiReply {
  std::string request;  // Its method and URL, for messages.
  long status = 0;      // Zero if the relay did not answer; the body then says why.
  std::string body;

  // Throws ApiError, with the problem's detail, unless the request succeeded.
  const std::string& success() const;
  // The same, but what was to be deleted may have been absent.
  void require_gone() const;
};

class ApiClient {
 public:
  using MakeRequest = std::function<ApiRequest(std::size_t index)>;
  using TakeReply = std::function<void(std::size_t index, const ApiReply& reply)>;

  explicit ApiClient(const ApiAddress& address);
  ~ApiClient();

  ApiReply call(const ApiRequest& request);

  // Keeps several requests under way, so replies come in any order. If a callback throws, the ones
  // under way are awaited first: none can then take effect after the caller has cleaned up.
  void call_each(std::size_t count, const MakeRequest& make, const TakeReply& take);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace burst::tools
