// The one thread of a user agent. Boost.Asio stays behind this header, which keeps builds short.
#pragma once

#include <functional>
#include <memory>
#include <utility>

#include "burst/time.hpp"

namespace burst::ua {

using Callback = std::function<void()>;

class Loop {
 public:
  Loop();
  ~Loop();

  // Returns after stop(). An exception from a callback ends it too, and passes through.
  void run();
  void stop();
  // Calls it from run(), after the present callback has returned.
  void post(Callback callback);
  // SIGINT, SIGTERM and SIGHUP stop the loop unless this is set. SIGPIPE is ignored.
  void on_signal(Callback callback);

  static Instant now();

 private:
  friend class Timer;
  friend class Watch;
  struct State;
  std::unique_ptr<State> state_;
};

// Fires once for each setting. Like a Watch, it may be destroyed at any time, by its callback too.
class Timer {
 public:
  Timer(Loop& loop, Callback callback);
  ~Timer();

  // These replace the earlier setting.
  void at(Instant deadline);
  void after(Duration delay) { at(Loop::now() + delay); }
  void cancel() { at(never); }

 private:
  struct State;
  std::shared_ptr<State> state_;
};

enum class Ready { to_read, to_write };

// Calls back for as long as a descriptor is ready or has failed. It neither owns the descriptor nor
// changes its flags, and must end before the descriptor is closed. One may have several watches.
class Watch {
 public:
  Watch(Loop& loop, int descriptor, Ready ready, Callback callback);
  ~Watch();

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace burst::ua
