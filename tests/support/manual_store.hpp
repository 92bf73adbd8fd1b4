#pragma once

#include <deque>
#include <map>

#include "control/store/store.hpp"

namespace burst::test {

// Its writes land and fail when the test says so.
class ManualStore final : public control::Store {
 public:
  enum class Outcome : std::uint8_t { stored, refused, stored_but_timed_out };

  void write(control::StoreWrite write, Done done) override {
    pending.emplace_back(std::move(write), std::move(done));
  }

  void finish_next(Outcome outcome) {
    const auto [write, done] = std::move(pending.front());
    pending.pop_front();
    if (outcome != Outcome::refused) {
      if (write.kind != control::StoreWrite::Kind::amend) sessions.erase(write.session);
      if (write.kind != control::StoreWrite::Kind::erase) {
        sessions[write.session].push_back(write.record);
      }
    }
    if (outcome == Outcome::stored) return done(std::nullopt);
    done(control::WriteFailure{{control::Status::unavailable, "no disk"},
                               outcome != Outcome::refused});
  }

  control::StoredState load() {
    control::StoredState state{++life_};
    for (const auto& [name, records] : sessions) state.sessions.push_back({name, records});
    return state;
  }

  std::deque<std::pair<control::StoreWrite, Done>> pending;
  std::map<std::string, std::vector<std::string>> sessions;

 private:
  std::uint32_t life_ = 0;
};

}  // namespace burst::test
