#include "tools/ua/handset/keyboard.hpp"

#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <utility>

namespace burst::ua {

Keyboard::Keyboard(Loop& loop, int descriptor, std::function<void(char)> on_key)
    : descriptor_{descriptor}, on_key_{std::move(on_key)} {
  // A job in the background would be stopped for touching its terminal.
  const pid_t foreground = tcgetpgrp(descriptor);
  if (foreground > 0 && foreground != getpgrp()) return;
  watch_.emplace(loop, descriptor, Ready::to_read, [this] { read_key(); });
  if (termios settings{}; tcgetattr(descriptor, &settings) == 0) original_ = settings;
  set_line_mode(false);
}

Keyboard::~Keyboard() {
  if (original_) tcsetattr(descriptor_, TCSANOW, &*original_);
}

void Keyboard::set_line_mode(bool on) {
  if (!original_) return;
  termios settings = *original_;
  settings.c_cc[VSUSP] = _POSIX_VDISABLE;  // Suspended, we would keep the floor and the terminal.
  if (!on) {
    settings.c_lflag &= ~tcflag_t{ICANON | ECHO};
    settings.c_cc[VMIN] = 1;
    settings.c_cc[VTIME] = 0;
  }
  tcsetattr(descriptor_, TCSANOW, &settings);
}

void Keyboard::read_line(const char* prompt, OnLine on_line) {
  on_line_ = std::move(on_line);
  set_line_mode(true);
  if (original_) std::fputs(prompt, stderr);
}

void Keyboard::read_key() {
  char key = 0;
  const ssize_t size = read(descriptor_, &key, 1);
  if (size < 0 && (errno == EINTR || errno == EAGAIN)) return;
  if (!on_line_) return size == 1 ? on_key_(key) : watch_.reset();
  if (size == 1 && key != '\n') return line_.push_back(key);

  set_line_mode(false);
  const OnLine on_line = std::exchange(on_line_, nullptr);
  if (!line_.empty()) on_line(std::exchange(line_, {}));
}

}  // namespace burst::ua
