#pragma once

#include <optional>
#include <string>

namespace burst::msrp {

// The beginning of a message/cpim body (RFC 3862), with `uri` in place of whoever it says it is
// from. Empty if the text does not hold all of its message headers.
std::optional<std::string> with_cpim_sender(std::string_view body, std::string_view uri);

}  // namespace burst::msrp
