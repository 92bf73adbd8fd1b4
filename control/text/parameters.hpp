// Lists of words and of key=value pairs, as SDP has them.
#pragma once

#include <string>
#include <vector>

#include "control/text/words.hpp"

namespace burst::control {

// The pieces are trimmed, and none is empty.
std::vector<std::string> split(std::string_view text, std::string_view separators = " ");
std::string lower_case(std::string_view text);
std::string upper_case(std::string_view text);

// "a=1; b" gives a → "1" and b → "". Keys are in lower case.
using Parameters = std::vector<std::pair<std::string, std::string>>;
Parameters parameters_of(std::string_view text, std::string_view separators = ";");
const std::string* find(const Parameters& parameters, std::string_view key);

}  // namespace burst::control
