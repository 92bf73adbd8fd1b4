#pragma once

#include <string>

namespace burst::net {

// Widens what a kernel interface receives. The claim hangs on a socket, so the kernel takes it
// back however the process ends, and leaves the claims of others alone.
class KernelFilter {
 public:
  enum class Pass : std::uint8_t { multicast, everything };

  // Throws StartError.
  KernelFilter(const std::string& interface, Pass pass);
  KernelFilter(const KernelFilter&) = delete;
  ~KernelFilter();

 private:
  int socket_;
};

}  // namespace burst::net
