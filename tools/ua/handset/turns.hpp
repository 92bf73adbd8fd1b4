// Does one thing after another, each under its floor: ask, wait, do it, release.
#pragma once

#include <deque>

#include "tools/ua/agent/agent.hpp"

namespace burst::ua {

struct Turn {
  std::string floor;  // Empty if it needs none.
  Callback begin;     // It ends with Turns::finish(), or else
  Callback abandon;   // with this, whether or not it has begun.
};

class Turns {
 public:
  // `on_done`: no turn is left, and the relay has had its floor back.
  Turns(Agent& agent, Callback on_done, std::function<void(const std::string& why)> on_failure)
      : agent_{agent}, on_done_{std::move(on_done)}, on_failure_{std::move(on_failure)} {}

  void add(Turn turn);
  // Ends the present turn, or gives up waiting for it.
  void finish();
  void fail(const std::string& why);
  void on_floor(const FloorNotice& notice);

  bool empty() const { return turns_.empty(); }

 private:
  enum class Stage { waiting, asked, running };

  void advance();
  void ask(const std::string& floor);

  Agent& agent_;
  Callback on_done_;
  std::function<void(const std::string&)> on_failure_;
  std::deque<Turn> turns_;
  Stage stage_ = Stage::waiting;  // Of the first.
  std::string releasing_;         // A floor.
};

}  // namespace burst::ua
