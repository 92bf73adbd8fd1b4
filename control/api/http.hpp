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

// A request target, percent-decoded. Throws Refusal.
struct Target {
  explicit Target(std::string_view text);

  std::vector<std::string> path;
  std::vector<std::pair<std::string, std::string>> query;
};

}  // namespace burst::control
