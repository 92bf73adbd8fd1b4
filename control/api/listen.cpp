#include "control/api/listen.hpp"

#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <system_error>

#include "control/text/addresses.hpp"

namespace burst::control {
namespace {

static_assert(UnixPath::size_max < sizeof sockaddr_un::sun_path);

// Zero unless there is a socket.
std::uint64_t socket_inode(const std::string& path) {
  struct stat file {};
  return lstat(path.c_str(), &file) == 0 && S_ISSOCK(file.st_mode) ? file.st_ino : 0;
}

bool is_abandoned(const std::string& path) {
  sockaddr_un address{AF_UNIX};
  path.copy(address.sun_path, UnixPath::size_max);
  const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  const bool refused = connect(fd, reinterpret_cast<sockaddr*>(&address), sizeof address) != 0 &&
                       errno == ECONNREFUSED;
  close(fd);
  return refused;
}

}  // namespace

std::string to_string(const ListenAddress& address) {
  if (const auto* const endpoint = std::get_if<Endpoint>(&address)) return to_string(*endpoint);
  return std::string{UnixPath::prefix} + std::get<UnixPath>(address).path;
}

SocketFile::SocketFile(std::string path) : path_{std::move(path)} {
  if (socket_inode(path_) != 0 && is_abandoned(path_) && unlink(path_.c_str()) != 0) {
    throw std::system_error{errno, std::generic_category()};
  }
}

void SocketFile::adopt() {
  inode_ = socket_inode(path_);
  if (chmod(path_.c_str(), 0660) != 0) throw std::system_error{errno, std::generic_category()};
}

SocketFile::~SocketFile() {
  if (inode_ != 0 && socket_inode(path_) == inode_) unlink(path_.c_str());
}

}  // namespace burst::control
