#pragma once

#include <chrono>
#include <string>

namespace burst::control {

// RFC 3339, in UTC and to the millisecond.
std::string timestamp_of(std::chrono::system_clock::time_point time);

}  // namespace burst::control
