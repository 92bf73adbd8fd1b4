#pragma once

#include "control/config.hpp"
#include "control/text/input.hpp"

namespace burst::control {

// Throws InvalidField.
Config read_config(const Input& root);

// Throws StartError.
std::string read_file(const std::string& path);

}  // namespace burst::control
