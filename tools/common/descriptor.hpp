#pragma once

#include <unistd.h>

#include <cerrno>
#include <string>
#include <system_error>

namespace burst::tools {

[[noreturn]] inline void throw_errno(const std::string& what) {
  throw std::system_error{errno, std::generic_category(), what};
}

// Owns a file descriptor.
class Descriptor {
 public:
  // Takes the result of the call that makes one, and throws if that failed.
  Descriptor(int result, const char* failure) : number_{result} {
    if (result < 0) throw_errno(failure);
  }
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor() { ::close(number_); }

  int get() const noexcept { return number_; }

 private:
  int number_;
};

}  // namespace burst::tools
