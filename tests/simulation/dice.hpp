#pragma once

#include <cstdint>
#include <initializer_list>
#include <random>

#include "burst/time.hpp"

namespace burst::simulation {

// The standard fixes the engine's output but not its distributions', and a seed must mean the same
// everywhere.
class Dice {
 public:
  explicit Dice(std::uint64_t seed) : engine_{seed} {}

  unsigned below(std::size_t limit) { return engine_() % limit; }
  unsigned between(unsigned least, unsigned most) { return least + below(most - least + 1); }
  bool percent(unsigned chance) { return below(100) < chance; }
  bool one_in(unsigned times) { return below(times) == 0; }
  Duration ms(unsigned least, unsigned most) {
    return std::chrono::milliseconds{between(least, most)};
  }

  template <class T>
  T one_of(std::initializer_list<T> choices) {
    return choices.begin()[below(choices.size())];
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace burst::simulation
