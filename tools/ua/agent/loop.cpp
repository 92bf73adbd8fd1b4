#include "tools/ua/agent/loop.hpp"

#include <sys/epoll.h>

#include <csignal>
#include <utility>  // Boost 1.74 forgets it.

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>

#include "tools/common/descriptor.hpp"

namespace burst::ua {

namespace asio = boost::asio;
using boost::system::error_code;

struct Loop::State {
  void await_signal() {
    signals.async_wait([this](error_code error, int) {
      if (error) return;
      await_signal();
      on_signal ? on_signal() : io.stop();
    });
  }

  asio::io_context io{1};
  asio::signal_set signals{io, SIGINT, SIGTERM, SIGHUP};
  Callback on_signal;
};

Loop::Loop() : state_{std::make_unique<State>()} {
  std::signal(SIGPIPE, SIG_IGN);
  state_->await_signal();
}

Loop::~Loop() = default;

void Loop::run() {
  state_->io.run();
  state_->io.restart();
}

void Loop::stop() { state_->io.stop(); }

void Loop::post(Callback callback) { asio::post(state_->io, std::move(callback)); }

void Loop::on_signal(Callback callback) { state_->on_signal = std::move(callback); }

Instant Loop::now() { return Instant{std::chrono::steady_clock::now().time_since_epoch()}; }

struct Timer::State {
  asio::steady_timer timer;
  Callback callback;
  std::uint64_t setting = 0;  // Asio cannot cancel a wait that has already ended.
};

Timer::Timer(Loop& loop, Callback callback)
    : state_{std::make_shared<State>(
          State{asio::steady_timer{loop.state_->io}, std::move(callback)})} {}

Timer::~Timer() { ++state_->setting; }

void Timer::at(Instant deadline) {
  const std::uint64_t setting = ++state_->setting;
  state_->timer.expires_at(asio::steady_timer::time_point{deadline.time_since_epoch()});
  if (deadline == never) return;
  state_->timer.async_wait([weak = std::weak_ptr{state_}, setting](error_code) {
    const auto state = weak.lock();
    if (state && state->setting == setting) state->callback();
  });
}

// Asio makes what it waits for non-blocking, which would reach the shell through a shared terminal.
// So it waits for an epoll descriptor that holds the real one.
struct Watch::State : std::enable_shared_from_this<State> {
  State(asio::io_context& io, Callback on_ready)
      : epoll{io, epoll_create1(EPOLL_CLOEXEC)}, callback{std::move(on_ready)} {}

  void await() {
    const auto resume = [weak = weak_from_this()](error_code = {}) {
      const auto state = weak.lock();
      if (!state) return;
      if (state->is_ready()) state->callback();
      state->await();
    };
    if (is_ready()) return asio::post(epoll.get_executor(), resume);
    epoll.async_wait(asio::posix::descriptor_base::wait_read, resume);
  }

  bool is_ready() {
    epoll_event event{};
    return is_file || epoll_wait(epoll.native_handle(), &event, 1, 0) > 0;
  }

  asio::posix::stream_descriptor epoll;
  Callback callback;
  bool is_file = false;  // Always ready, and refused by epoll.
};

Watch::Watch(Loop& loop, int descriptor, Ready ready, Callback callback)
    : state_{std::make_shared<State>(loop.state_->io, std::move(callback))} {
  epoll_event event{.events = ready == Ready::to_read ? EPOLLIN : EPOLLOUT};
  if (epoll_ctl(state_->epoll.native_handle(), EPOLL_CTL_ADD, descriptor, &event) != 0) {
    if (errno != EPERM) tools::throw_errno("cannot watch a descriptor");
    state_->is_file = true;
  }
  state_->await();
}

Watch::~Watch() = default;

}  // namespace burst::ua
