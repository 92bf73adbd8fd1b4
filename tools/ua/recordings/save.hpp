#pragma once

#include <filesystem>

#include "burst/bytes.hpp"

namespace burst::ua {

// Writes the whole file, or throws and leaves things as they were. "-" is standard output.
void save_export(const std::filesystem::path& path, Bytes bytes, bool may_replace);

}  // namespace burst::ua
