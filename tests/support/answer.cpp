#include "tests/support/answer.hpp"

#include <nlohmann/json.hpp>

#include "tests/support/require.hpp"

namespace burst::test {

using Json = nlohmann::json;

control::Reply Answer::receiver() const {
  return [state = state_](control::Response response) {
    require(!state->response, "a request is answered once");
    state->response = std::move(response);
  };
}

std::string Answer::operator[](const std::string& pointer) const {
  if (!state_->document) state_->document = std::make_shared<Json>(Json::parse(response().body));
  const Json::json_pointer path{pointer};
  if (!state_->document->contains(path)) return "absent";
  const Json& value = state_->document->at(path);
  return value.is_string() ? value.get<std::string>() : value.dump();
}

}  // namespace burst::test
