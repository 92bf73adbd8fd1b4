#include "control/log.hpp"

#include <oneapi/tbb/concurrent_queue.h>
#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include <atomic>
#include <optional>
#include <thread>

namespace burst::control {
namespace {

constexpr std::ptrdiff_t lines_waiting_max = 1024;

spdlog::level::level_enum level_of(Severity severity) {
  constexpr std::array levels{spdlog::level::info, spdlog::level::warn, spdlog::level::err};
  return levels[static_cast<std::size_t>(severity)];
}

// An error can quote a caller, who must not be able to start a line or drive a terminal.
std::string printable(std::string_view text) {
  std::string shown;
  for (const unsigned char c : text) {
    shown +=
        c < ' ' || c == 0x7f ? fmt::format("\\x{:02x}", c) : std::string(1, static_cast<char>(c));
  }
  return shown;
}

}  // namespace

struct LogWriter::State {
  struct Line {
    spdlog::log_clock::time_point time;
    Severity severity;
    std::string text;
  };

  void write_until_closed() {
    spdlog::logger logger{"burstd", std::make_shared<spdlog::sinks::stderr_sink_st>()};
    logger.set_pattern("%Y-%m-%dT%H:%M:%S.%e%z %l: %v");
    for (std::optional<Line> line; waiting.pop(line), line;) {
      logger.log(line->time, {}, level_of(line->severity), printable(line->text));
      if (const unsigned count = lost.exchange(0)) logger.warn("{} log lines were lost", count);
    }
  }

  tbb::concurrent_bounded_queue<std::optional<Line>> waiting;  // An empty one closes it.
  std::atomic<unsigned> lost{0};
  std::thread writer;
};

LogWriter::LogWriter() : state_{std::make_unique<State>()} {
  state_->waiting.set_capacity(lines_waiting_max);
  state_->writer = std::thread{&State::write_until_closed, state_.get()};
  current_ = state_.get();
}

LogWriter::~LogWriter() {
  current_ = nullptr;
  state_->waiting.push(std::nullopt);
  state_->writer.join();
}

void log_line(Severity severity, std::string line) {
  LogWriter::State* const state = LogWriter::current_;
  if (state && !state->waiting.try_push(
                   LogWriter::State::Line{spdlog::log_clock::now(), severity, std::move(line)})) {
    ++state->lost;
  }
}

}  // namespace burst::control
