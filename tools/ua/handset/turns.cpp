#include "tools/ua/handset/turns.hpp"

#include <utility>

namespace burst::ua {

using floor::ClientState;

void Turns::add(Turn turn) {
  turns_.push_back(std::move(turn));
  advance();
}

void Turns::finish() {
  const std::string floor = turns_.front().floor;
  turns_.pop_front();
  stage_ = Stage::waiting;
  if (!floor.empty()) {
    agent_.release(floor);
    releasing_ = floor;
  }
  advance();
}

void Turns::fail(const std::string& why) {
  turns_.front().abandon();
  on_failure_(why);
  finish();
}

void Turns::on_floor(const FloorNotice& notice) {
  if (stage_ != Stage::waiting && notice.floor == turns_.front().floor) {
    const ClientState state = agent_.client(notice.floor).state();
    const bool waits = state == ClientState::pending_request || state == ClientState::queued;
    if (!waits && state != ClientState::has_permission) {
      const bool is_overtaken =
          notice.what == floor::Notice::idle || notice.what == floor::Notice::taken;
      return fail(is_overtaken ? "the relay ended the burst" : describe(notice));
    }
  }
  advance();
}

void Turns::advance() {
  if (!releasing_.empty()) {
    if (agent_.client(releasing_).state() == ClientState::pending_release) return;
    releasing_.clear();
  }
  if (turns_.empty()) return on_done_();
  if (stage_ == Stage::running) return;

  const Turn turn = turns_.front();
  if (turn.floor.empty() || agent_.client(turn.floor).state() == ClientState::has_permission) {
    stage_ = Stage::running;
    turn.begin();
  } else if (stage_ == Stage::waiting) {
    ask(turn.floor);
  }
}

void Turns::ask(const std::string& floor) {
  switch (agent_.request(floor)) {
    case floor::Asked::sent: stage_ = Stage::asked; return;
    case floor::Asked::busy: return;  // The next notice tries again.
    case floor::Asked::retry_after: {
      const Duration left = agent_.client(floor).retry_after() - Loop::now();
      const std::string why = fmt::format("too soon: ask again in {} s",
                                          std::chrono::ceil<std::chrono::seconds>(left).count());
      say_line(why);
      return fail(why);
    }
    case floor::Asked::expired:
    case floor::Asked::not_allowed: return fail("the session is being released");
  }
}

}  // namespace burst::ua
