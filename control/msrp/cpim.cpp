#include "control/msrp/cpim.hpp"

#include "control/msrp/syntax.hpp"

namespace burst::msrp {

std::optional<std::string> with_cpim_sender(std::string_view body, std::string_view uri) {
  std::string rewritten;
  for (std::size_t end = 0; (end = body.find('\n')) != std::string_view::npos;) {
    const std::string_view line = body.substr(0, end + 1);
    if (line == "\r\n" || line == "\n") return rewritten.append(body);
    if (equal_ignoring_case(trimmed(line.substr(0, line.find(':'))), "From")) {
      rewritten.append("From: <").append(uri).append(">\r\n");
    } else {
      rewritten.append(line);
    }
    body.remove_prefix(line.size());
  }
  return std::nullopt;
}

}  // namespace burst::msrp
