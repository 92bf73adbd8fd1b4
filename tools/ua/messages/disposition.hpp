// A file's name in Content-Disposition (RFC 2183, RFC 8187).
#pragma once

#include <string>
#include <string_view>

namespace burst::ua {

// The whole line.
std::string disposition_for(std::string_view file_name);

// Empty if these header lines name no file.
std::string file_name_in(std::string_view headers);

}  // namespace burst::ua
