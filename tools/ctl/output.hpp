#pragma once

#include <cstdio>

#include "tools/common/descriptor.hpp"
#include "tools/common/printable.hpp"

namespace burst::ctl {

// To standard output, unchanged and at once.
inline void emit(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    tools::throw_errno("cannot write to standard output");
  }
}

inline void emit_line(std::string line) { emit(tools::printable(std::move(line)) + '\n'); }

// To standard error.
inline void remark(std::string line) {
  std::fputs((tools::printable(std::move(line)) + '\n').c_str(), stderr);
}

}  // namespace burst::ctl
