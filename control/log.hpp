#pragma once

#include <memory>
#include <string>

#include <fmt/core.h>

namespace burst::control {

enum class Severity : std::uint8_t { info, warning, error };

// While this lives, lines are written to standard error by a thread of their own, so that a
// blocked terminal or journal cannot stall the control thread. Without one they are discarded.
class LogWriter {
 public:
  LogWriter();
  LogWriter(const LogWriter&) = delete;
  ~LogWriter();

 private:
  struct State;
  friend void log_line(Severity severity, std::string line);
  static inline State* current_ = nullptr;

  std::unique_ptr<State> state_;
};

// From any thread but a worker. It never waits: if the writer is stuck, lines are counted as lost.
void log_line(Severity severity, std::string line);

template <class... Args>
void log(Severity severity, fmt::format_string<Args...> format, Args&&... args) {
  log_line(severity, fmt::format(format, std::forward<Args>(args)...));
}

}  // namespace burst::control
