// The person at the terminal: a progress line for them, and their Ctrl-C.
#pragma once

#include <unistd.h>

#include <fmt/core.h>

#include <chrono>
#include <csignal>
#include <cstdio>

namespace burst::gen {

// The number of the signal that has asked us to stop, or zero.
inline volatile std::sig_atomic_t stop_signal = 0;

struct Interrupted {};

inline void throw_if_interrupted() {
  if (stop_signal) throw Interrupted{};
}

// The first signal lets us clean up. A second of its kind ends the process.
inline void catch_stop_signals() {
  struct sigaction action {};
  action.sa_handler = [](int number) { stop_signal = number; };
  action.sa_flags = SA_RESETHAND | SA_RESTART;
  for (const int number : {SIGINT, SIGTERM, SIGHUP}) sigaction(number, &action, nullptr);
  std::signal(SIGPIPE, SIG_IGN);
}

// One line on standard error that rewrites itself, if that is a terminal.
class Progress {
 public:
  ~Progress() {
    if (shown_ != Clock::time_point{}) std::fputs("\r\033[K", stderr);
  }

  template <class... Args>
  void show(fmt::format_string<Args...> format, Args&&... args) {
    if (!on_terminal_ || Clock::now() - shown_ < std::chrono::milliseconds{200}) return;
    shown_ = Clock::now();
    std::fprintf(stderr, "\r%s\033[K", fmt::format(format, std::forward<Args>(args)...).c_str());
  }

 private:
  using Clock = std::chrono::steady_clock;

  const bool on_terminal_ = isatty(STDERR_FILENO);
  Clock::time_point shown_;
};

}  // namespace burst::gen
