#pragma once

#include <optional>

#include "control/api/http.hpp"

namespace burst::control {

// Throws Refusal for a request that may not use the API.
void require_access(const Request& request, const std::optional<std::string>& token);

}  // namespace burst::control
