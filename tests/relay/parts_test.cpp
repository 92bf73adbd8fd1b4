// The worker's data structures, each against a simple model.
#include <gtest/gtest.h>

#include <map>
#include <random>

#include "burst/flat_table.hpp"
#include "dataplane/relay/audience.hpp"
#include "dataplane/relay/timer_wheel.hpp"

namespace burst::relay {
namespace {

using namespace std::chrono_literals;

TEST(FlatTable, BehavesLikeAMapWhileItGrows) {
  using Table = FlatTable<unsigned>;
  std::mt19937_64 random{1};
  Table table;
  std::vector<Table::Slot> slots;
  std::map<std::uint64_t, unsigned> model;
  EXPECT_EQ(table.find(1), 0);
  table.erase(1);

  // Few keys in few slots, so that runs collide and wrap around the end.
  std::vector<std::uint64_t> keys;
  for (const std::size_t key_count : {1, 3, 7, 15, 63}) {
    std::vector<Table::Slot> larger(Table::slots_for(key_count));
    table.move_to(larger);
    slots = std::move(larger);
    while (keys.size() < key_count) keys.push_back(random() | 1);
    for (unsigned step = 1; step < 3000; ++step) {
      std::uint64_t& key = keys[random() % keys.size()];
      if (random() % 4 > 0) {
        table.assign(key, model[key] = step);
      } else {
        table.erase(key);
        model.erase(key);
        ASSERT_EQ(table.find(key), 0);
        key = random() | 1;
      }
      for (const auto& [held, value] : model) ASSERT_EQ(table.find(held), value);
    }
  }
}

struct Wheel : testing::Test {
  TimerWheel wheel{Instant{}};
  TimerWheel::Timer timer;
};

TEST_F(Wheel, FiresOnceAtTheFirstTickAfterTheDeadline) {
  wheel.arm(timer, Instant{1500us});
  EXPECT_EQ(wheel.pop_due(Instant{1999us}), nullptr);
  EXPECT_EQ(wheel.pop_due(Instant{2ms}), &timer);
  EXPECT_EQ(wheel.pop_due(Instant{1min}), nullptr);
}

TEST_F(Wheel, NeverDisarms) {
  wheel.arm(timer, Instant{1ms});
  wheel.arm(timer, never);
  EXPECT_EQ(wheel.pop_due(Instant{1min}), nullptr);
}

TEST_F(Wheel, APastDeadlineFiresAtTheNextTick) {
  EXPECT_EQ(wheel.pop_due(Instant{50ms}), nullptr);
  wheel.arm(timer, Instant{10ms});
  EXPECT_EQ(wheel.pop_due(Instant{51ms}), &timer);
}

TEST_F(Wheel, NoDeadlineIsMissedHoweverItMoves) {
  struct Owner : TimerWheel::Timer {
    Instant deadline = never;
  };
  std::array<Owner, 20> owners;
  std::mt19937 random{1};
  const auto up_to = [&](unsigned limit) { return std::chrono::milliseconds{random() % limit}; };
  unsigned met = 0;
  for (Instant now{}; now < Instant{20min}; now += up_to(random() % 100 ? 500 : 20'000) + 1ms) {
    Owner& moved = owners[random() % owners.size()];
    wheel.arm(moved, moved.deadline = now + up_to(3 * TimerWheel::slot_count));
    while (auto* const fired = static_cast<Owner*>(wheel.pop_due(now))) {
      met += fired->deadline <= now;
      if (fired->deadline <= now) fired->deadline = never;
      wheel.arm(*fired, fired->deadline);
    }
    for (const Owner& owner : owners) ASSERT_GT(owner.deadline, now);
  }
  EXPECT_GT(met, 100);
}

void expect_each_served_once(unsigned served, unsigned leavers) {
  constexpr unsigned size = 6;
  Neighbour neighbour;
  LegDetails details{.next_hop = &neighbour};
  std::vector<MediaLeg> legs(size, MediaLeg{&details});
  std::vector<std::uint8_t> storage(size * StreamAudience::bytes_per_listener);
  StreamAudience audience;
  audience.move_to(storage);
  for (unsigned n = 0; n < size; ++n) {
    legs[n].peer.port = n;
    audience.put(legs[n]);
  }

  std::array<unsigned, size> copies{};
  const auto serve_up_to = [&](unsigned end) {
    for (; audience.served < end; ++audience.served) {
      ++copies.at(__builtin_bswap16(audience.headers()[audience.served].destination_port));
    }
  };
  serve_up_to(served);
  for (unsigned n = 0; n < size; ++n) {
    if (leavers >> n & 1) audience.remove(legs[n]);
  }
  serve_up_to(audience.size());

  for (unsigned n = 0; n < size; ++n) {
    const bool left = leavers >> n & 1;
    EXPECT_EQ(copies[n], !left || n < served) << served << " served, leavers " << leavers;
    EXPECT_TRUE(left ? legs[n].place == Leg::not_listening
                     : &audience.leg(legs[n].place) == &legs[n]);
  }
}

TEST(Audience, RemovalDuringAFanOutSkipsAndRepeatsNobody) {
  for (unsigned served = 0; served <= 6; ++served) {
    for (unsigned leavers = 0; leavers < 1 << 6; ++leavers) {
      expect_each_served_once(served, leavers);
    }
  }
}

}  // namespace
}  // namespace burst::relay
