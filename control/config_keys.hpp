#pragma once

#include "control/config.hpp"
#include "control/text/input.hpp"

namespace burst::control {

// These throw InvalidField.
Config read_config(const Input& root);
ClusterSettings read_cluster(const Input& in, const ListenAddress& api_listen);

// Throws StartError.
std::string read_file(const std::string& path);

}  // namespace burst::control
