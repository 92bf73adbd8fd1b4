#include "tools/ua/audio/output_file.hpp"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include "tools/ua/audio/error.hpp"

namespace burst::ua {

OutputFile::OutputFile(const std::filesystem::path& path, int flags)
    : name_{path == "-" ? "standard output" : path.string()},
      descriptor_{path == "-"
                      ? ::fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0)
                      : ::open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC | flags, 0666)} {
  if (descriptor_ < 0) fail();
  is_rewritable_ =
      ::lseek(descriptor_, 0, SEEK_CUR) == 0 && !(::fcntl(descriptor_, F_GETFL) & O_APPEND);
}

OutputFile::~OutputFile() { ::close(descriptor_); }

void OutputFile::append(Bytes bytes) {
  while (!bytes.empty()) {
    if (const ssize_t written = ::write(descriptor_, bytes.data(), bytes.size()); written >= 0) {
      bytes = bytes.subspan(written);
    } else if (errno == EAGAIN) {
      pollfd writable{.fd = descriptor_, .events = POLLOUT};
      ::poll(&writable, 1, -1);
    } else if (errno != EINTR) {
      fail();
    }
  }
}

void OutputFile::rewrite_start(Bytes bytes) {
  if (::pwrite(descriptor_, bytes.data(), bytes.size(), 0) != std::ssize(bytes)) fail();
}

void OutputFile::sync() {
  if (::fdatasync(descriptor_) != 0 && errno != EINVAL) fail();
}

void OutputFile::fail() const {
  throw AudioError{"cannot write {}: {}", name_, std::strerror(errno)};
}

}  // namespace burst::ua
