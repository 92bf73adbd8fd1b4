#include <sys/ioctl.h>

#include <sstream>

#include "tools/ctl/remote.hpp"
#include "tools/ctl/top/exporter.hpp"
#include "tools/ctl/top/view.hpp"

namespace burst::ctl {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

// The history of events tells who was talking before we came.
class TalkerWatch {
 public:
  explicit TalkerWatch(const tools::ApiAddress& api) : events_{api, tools::before_all_events} {}

  void follow_until(Clock::time_point end) {
    for (auto now = Clock::now(); now < end; now = Clock::now()) {
      take(std::chrono::ceil<std::chrono::milliseconds>(end - now));
    }
  }

  // Nothing marks the end of the history. It is over at a lull, or at an event of the present.
  void catch_up() {
    constexpr std::size_t history_max = 65'536;
    const auto deadline = Clock::now() + 10s;
    std::size_t before = 0;
    do {
      before = taken_;
      follow_until(Clock::now() + 200ms);
    } while ((taken_ == 0 || taken_ > before) && !is_current_ && Clock::now() < deadline);
    if (taken_ > history_max) talkers_.note_that_history_was_cut();
  }

  const Talkers& talkers() const { return talkers_; }

 private:
  void take(std::chrono::milliseconds patience) {
    for (const tools::RelayEvent& event : events_.wait(patience)) {
      talkers_.take(event);
      if (++taken_ == 1) {
        start_ = event.time;
      } else if (event.time >= start_) {
        is_current_ = true;
      }
    }
  }

  tools::EventStream events_;
  Talkers talkers_;
  std::size_t taken_ = 0;
  std::string start_;  // By the relay's clock, from the gap that opens the history.
  bool is_current_ = false;
};

bool can_redraw() {
  const char* const terminal = std::getenv("TERM");
  return ::isatty(STDOUT_FILENO) && terminal && std::string_view{terminal} != "dumb";
}

// It leaves the terminal in no special mode, so a signal may end the program at any time.
void redraw(const std::string& text) {
  constexpr const char* home_without_wrapping = "\033[H\033[?7l";
  constexpr const char* clear_line = "\033[2K";
  constexpr const char* clear_rest_with_wrapping = "\033[J\033[?7h";
  winsize window{};
  ::ioctl(STDOUT_FILENO, TIOCGWINSZ, &window);
  int room = window.ws_row > 1 ? window.ws_row - 1 : 23;
  std::string frame = home_without_wrapping;
  std::istringstream lines{text};
  for (std::string line; room > 0 && std::getline(lines, line); --room) {
    frame += clear_line + line + '\n';
  }
  emit(frame + clear_rest_with_wrapping);
}

}  // namespace

void top(const Common& common, const TopOptions& options) {
  using Seconds = std::chrono::duration<double>;
  const auto interval = std::chrono::duration_cast<Clock::duration>(Seconds{options.interval_s});
  const bool is_live = !common.json && options.iterations != 1U && can_redraw();
  TalkerWatch watch{common.api};
  Exporter exporter{options.metrics.empty() ? metrics_url_beside(common.api.url) : options.metrics};
  Exporter::Reading earlier = exporter.read();
  watch.catch_up();

  for (unsigned shown = 0; shown != options.iterations; ++shown) {
    watch.follow_until((shown == 0 ? earlier.time : Clock::now()) + interval);
    try {
      Exporter::Reading now = exporter.read();
      const Document summary =
          summarise(earlier.scrape, now.scrape, Seconds{now.time - earlier.time}.count(),
                    watch.talkers(), options.talkers);
      earlier = std::move(now);
      if (is_live) {
        redraw(top_view(summary));
      } else {
        emit(common.json ? summary.json() + '\n' : (shown ? "\n" : "") + top_view(summary));
      }
    } catch (const Failure& failure) {
      if (options.iterations) throw;
      is_live ? redraw(tools::printable(failure.what())) : remark(failure.what());
    }
  }
}

}  // namespace burst::ctl
