#pragma once

#include <memory>
#include <optional>

#include <nlohmann/json_fwd.hpp>

#include "control/api/http.hpp"

namespace burst::test {

// The response to one request, once it has come. Copies share it.
class Answer {
 public:
  // Throws when called twice.
  control::Reply receiver() const;

  bool has_come() const { return state_->response.has_value(); }
  const control::Response& response() const { return state_->response.value(); }
  unsigned status() const { return static_cast<unsigned>(response().status); }

  // The value at a JSON pointer: text as it is, anything else as JSON, and "absent" for nothing.
  std::string operator[](const std::string& pointer) const;

 private:
  struct State {
    std::optional<control::Response> response;
    std::shared_ptr<const nlohmann::json> document;
  };

  std::shared_ptr<State> state_ = std::make_shared<State>();
};

}  // namespace burst::test
