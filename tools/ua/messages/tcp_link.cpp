#include "tools/ua/messages/tcp_link.hpp"

#include <fmt/core.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <unistd.h>

#include <array>
#include <system_error>

namespace burst::ua {
namespace {

int begin_tcp_connection(const HostAndPort& peer, unsigned attempt) {
  addrinfo wanted{};
  wanted.ai_socktype = SOCK_STREAM;
  addrinfo* found = nullptr;
  if (const int error = getaddrinfo(peer.host.c_str(), peer.port.c_str(), &wanted, &found)) {
    throw std::runtime_error{gai_strerror(error)};
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> first{found, freeaddrinfo};
  for (; attempt > 0; --attempt) found = found->ai_next ? found->ai_next : first.get();

  const int descriptor = socket(found->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (descriptor < 0) throw std::system_error{errno, std::generic_category()};
  const int on = 1;
  setsockopt(descriptor, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  setsockopt(descriptor, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof on);
  if (connect(descriptor, found->ai_addr, found->ai_addrlen) == 0 || errno == EINPROGRESS) {
    return descriptor;
  }
  const int error = errno;
  close(descriptor);
  throw std::system_error{error, std::generic_category()};
}

}  // namespace

HostAndPort first_hop_of(std::string_view path) {
  const auto uri = msrp::parse_uri(msrp::first_of(path));
  if (!uri || uri->is_secure) {
    throw std::runtime_error{fmt::format("the relay's path '{}' is not an msrp: URI", path)};
  }
  std::string_view host = uri->authority;
  std::string_view port = "2855";
  if (const std::size_t colon = host.rfind(':'); colon != host.npos && !host.ends_with(']')) {
    port = host.substr(colon + 1);
    host = host.substr(0, colon);
  }
  if (host.starts_with('[')) host = host.substr(1, host.size() - 2);
  return {std::string{host}, std::string{port}};
}

TcpLink::TcpLink(Loop& loop, const HostAndPort& peer, unsigned attempt, OnInput on_input,
                 OnFailure on_failure)
    : loop_{loop},
      on_input_{std::move(on_input)},
      on_failure_{std::move(on_failure)},
      socket_{begin_tcp_connection(peer, attempt)},
      connection_{false, Loop::now(), [this] { watch_for_room(); }} {
  readable_.emplace(loop, socket_, Ready::to_read, [this] { read(); });
}

TcpLink::~TcpLink() {
  write_what_fits();  // The answer to a last message, or the end of an aborted one.
  readable_.reset();
  writable_.reset();
  close(socket_);
}

void TcpLink::read() {
  std::array<char, 64 << 10> buffer;
  const ssize_t size = recv(socket_, buffer.data(), buffer.size(), 0);
  if (size < 0) return fail_unless_transient(errno);
  if (size == 0) return OnFailure{on_failure_}("the relay closed the connection");
  OnInput{on_input_}({buffer.data(), static_cast<std::size_t>(size)});
}

void TcpLink::watch_for_room() {
  if (!writable_) writable_.emplace(loop_, socket_, Ready::to_write, [this] { write(); });
}

void TcpLink::write() {
  if (!write_what_fits()) return fail_unless_transient(errno);
  writable_.reset();
}

bool TcpLink::write_what_fits() {
  while (!connection_.outbox().empty()) {
    const std::string_view rest = std::string_view{*connection_.outbox().front()}.substr(written_);
    const int more = connection_.outbox().size() > 1 ? MSG_MORE : 0;
    const ssize_t size = ::send(socket_, rest.data(), rest.size(), MSG_NOSIGNAL | more);
    if (size < 0) return false;
    written_ += size;
    if (size < std::ssize(rest)) continue;
    written_ = 0;
    connection_.written(1);
  }
  return true;
}

// The callback is copied, as it may destroy the link that holds it.
void TcpLink::fail_unless_transient(int error) {
  if (error != EAGAIN && error != EINTR) {
    OnFailure{on_failure_}(std::generic_category().message(error));
  }
}

}  // namespace burst::ua
