#pragma once

#include <fcntl.h>

#include <array>

#include "tools/common/descriptor.hpp"
#include "tools/ctl/failure.hpp"

namespace burst::ctl {

// A file that the user named; "-" is standard input.
inline std::string read_input(const std::string& path) {
  constexpr std::size_t size_max = std::size_t{1} << 30;  // The most that any relay takes.
  const std::string failure = "cannot read " + path;
  const tools::Descriptor file{path == "-" ? ::dup(STDIN_FILENO) : ::open(path.c_str(), O_RDONLY),
                               failure.c_str()};
  std::string text;
  std::array<char, 65'536> block;
  while (const ssize_t size = ::read(file.get(), block.data(), block.size())) {
    if (size < 0) tools::throw_errno(failure);
    text.append(block.data(), size);
    if (text.size() > size_max) throw Failure{Exit::failed, "{}: it is over 1 GiB", failure};
  }
  return text;
}

}  // namespace burst::ctl
