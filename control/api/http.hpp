// Requests and responses, free of the HTTP library.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "control/refusal.hpp"

namespace burst::control {

struct Request {
  std::string method;
  std::string target;
  std::vector<std::pair<std::string, std::string>> headers;
  std::string body;

  // Null if absent. Letter case does not matter.
  const std::string* header(std::string_view name) const;
};

struct Response {
  Status status = Status::ok;
  std::string content_type;
  std::string body;
  std::vector<std::pair<std::string, std::string>> headers;
  // Makes the response endless: it is asked again and again for more, and may have none.
  std::function<std::string()> feed;
  bool is_urgent = false;  // It is sent even if the memory budget is used up.
};

// Called exactly once, possibly after the handler has returned.
using Reply = std::function<void(Response)>;

struct Service {
  // Sees a request before its body is read, and may throw Refusal.
  std::function<void(const Request&)> admit;
  std::function<void(const Request&, const Reply&)> handle;
};

// RFC 9457.
Response problem(const Refusal& refusal);

// For work on a request that is done after its handler has returned.
template <class Work>
void reply_to_failures(const Reply& reply, Work work) {
  try {
    work();
  } catch (const Refusal& refusal) {
    reply(problem(refusal));
  } catch (const std::exception& error) {
    reply(problem({Status::internal_error, "the request failed: {}", error.what()}));
  }
}

// A request target, percent-decoded. Throws Refusal.
struct Target {
  explicit Target(std::string_view text);

  std::vector<std::string> path;
  std::vector<std::pair<std::string, std::string>> query;
};

}  // namespace burst::control
