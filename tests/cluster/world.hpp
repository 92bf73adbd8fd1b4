// Stewards on a virtual clock, with a model of etcd and of the media link between them.
#pragma once

#include <algorithm>
#include <list>
#include <utility>

#include "control/cluster/steward.hpp"

namespace burst::control::test {

using namespace std::chrono_literals;

class World {
 public:
  class Host;

  static constexpr Duration tick = 10ms, lease_term = 2s, probe_time = 750ms;

  Host& add(std::string name, std::optional<Seat> home = {});
  void run_for(Duration time);
  unsigned speakers_for(const std::string& seat) const;

  Roster etcd;
  bool etcd_is_up = true;
  Instant now{};
  std::list<Host> hosts;

 private:
  std::int64_t last_number_ = 0;  // Of leases and of revisions.
};

class World::Host final : public Steward::Hands {
 public:
  Host(World& world, std::string its_name, std::optional<Seat> home)
      : name{std::move(its_name)},
        steward{name, std::move(home), lease_term + 1s, view, *this},
        world_{world} {}

  bool is_heard_for(const std::string& seat) const {
    return speaks && runs && has_link && loaded == seat;
  }

  void turn() {
    if (world_.etcd_is_up && lease_ && world_.now > renewed_ + lease_term) lose_lease();
    if (!std::exchange(has_run_, runs) && runs) steward.note_stall();
    if (!runs) return;
    while (!agenda_.empty() && agenda_.begin()->first <= world_.now) {
      agenda_.extract(agenda_.begin()).mapped()();
    }
    if (is_in_touch()) {
      if (!lease_) lease_ = ++world_.last_number_;
      renewed_ = world_.now;
      const Seat* const seat = steward.seat();
      world_.etcd.nodes[name] = {name, "", steward.role(), seat ? seat->name : ""};
      world_.etcd.nodes[name].is_fit = is_fit;
      if (has_watch) view = world_.etcd;
    }
    if (is_heard_for(loaded) && world_.speakers_for(loaded) > 1) steward.note_rival();
    steward.advance({world_.now, is_in_touch() ? lease_ : 0, is_fit, is_all_saved, is_store_idle});
  }

  std::string objection_to(const Seat& /*seat*/) const override { return objection; }
  void probe(const Seat& seat, Verdict answered) override {
    after(probe_time, [=, this] {
      answered(has_link && world_.speakers_for(seat.name) > unsigned{is_heard_for(seat.name)});
    });
  }
  void load(const Seat& seat, std::function<void(std::string)> done) override {
    ++loads;
    loaded = seat.name;
    after(load_time, [=, this] { done(load_failure); });
  }
  void speak() override { speaks = true; }
  void fall_silent() override { speaks = false; }
  void defend() override { ++defences; }
  void drop_sessions(Done done) override {
    loaded.clear();
    after(tick, std::move(done));
  }
  void save_all_again() override { has_saved_again = true; }
  void tell(Steward::News what, const Seat& /*seat*/) override { news.push_back(what); }

  void claim(const Seat& seat, Done done) override {
    ask(std::move(done), [=, this](Roster& roster) {
      const Seat* const stored = entry_of(roster.seats, seat.name);
      if (roster.holders.contains(seat.name)) return;
      if ((stored ? stored->revision : 0) == seat.revision) take(seat);
    });
  }
  void inherit(const Seat& seat, const SeatOffer& offer, Done done) override {
    ask(std::move(done), [=, this](Roster& /*roster*/) {
      if (stands(seat, offer)) take(seat);
    });
  }
  void decline(const Seat& seat, const SeatOffer& offer, Done done) override {
    ask(std::move(done), [=, this](Roster& roster) {
      if (!stands(seat, offer)) return;
      roster.offers[seat.name] = {name, offer.refusal, ++world_.last_number_};
    });
  }
  void verify(const Seat& seat, Verdict holds) override {
    after(tick, [=, verdict = is_in_touch() && is_holder(seat)] { holds(verdict); });
  }
  void describe(const Seat& /*seat*/, Done done) override { after(tick, std::move(done)); }
  void release(const Seat& seat, Done done) override {
    ask(std::move(done), [=, this](Roster& roster) {
      if (is_holder(seat)) roster.holders.erase(seat.name);
    });
  }
  void offer(const Seat& seat, const SeatOffer& offer, Done done) override {
    ask(std::move(done), [=, this](Roster& roster) {
      if (!is_holder(seat)) return;
      roster.offers.emplace(seat.name, SeatOffer{offer.successor, "", ++world_.last_number_,
                                                 offer.is_from_unfit_node});
    });
  }
  void withdraw_offer(const Seat& seat, Done done) override {
    ask(std::move(done), [=, this](Roster& roster) {
      if (is_holder(seat)) roster.offers.erase(seat.name);
    });
  }

  const std::string name;
  Roster view;
  Steward steward;

  // For a test to change.
  bool runs = true;
  bool has_etcd = true;
  bool has_watch = true;
  bool has_link = true;
  bool is_fit = true;
  bool is_all_saved = true;
  bool is_store_idle = true;
  Duration load_time = 100ms;
  std::string load_failure;
  std::string objection;

  // For a test to see.
  std::string loaded;
  bool speaks = false;
  bool has_saved_again = false;
  unsigned loads = 0;
  unsigned defences = 0;
  std::vector<Steward::News> news;

 private:
  bool is_in_touch() const { return has_etcd && world_.etcd_is_up; }
  bool is_holder(const Seat& seat) const {
    const SeatHolder* const holder = entry_of(world_.etcd.holders, seat.name);
    return holder && holder->lease == lease_;
  }
  bool stands(const Seat& seat, const SeatOffer& offer) const {
    const SeatOffer* const present = entry_of(world_.etcd.offers, seat.name);
    return present && present->revision == offer.revision;
  }
  void after(Duration delay, Done work) { agenda_.emplace(world_.now + delay, std::move(work)); }
  void ask(Done done, const std::function<void(Roster&)>& transaction) {
    if (is_in_touch() && lease_) transaction(world_.etcd);
    after(tick, std::move(done));
  }
  void take(const Seat& seat) {
    (world_.etcd.seats[seat.name] = seat).revision = ++world_.last_number_;
    world_.etcd.holders[seat.name] = {name, lease_};
    world_.etcd.offers.erase(seat.name);
  }
  void lose_lease() {
    Roster& roster = world_.etcd;
    for (const auto& [seat_name, seat] : roster.seats) {
      if (!is_holder(seat)) continue;
      roster.holders.erase(seat_name);
      roster.offers.erase(seat_name);
    }
    roster.nodes.erase(name);
    lease_ = 0;
  }

  World& world_;
  std::int64_t lease_ = 0;
  Instant renewed_{};
  bool has_run_ = true;
  std::multimap<Instant, Done> agenda_;
};

inline World::Host& World::add(std::string name, std::optional<Seat> home) {
  return hosts.emplace_back(*this, std::move(name), std::move(home));
}

inline void World::run_for(Duration time) {
  for (const Instant end = now + time; now < end; now += tick) {
    for (Host& host : hosts) host.turn();
  }
}

inline unsigned World::speakers_for(const std::string& seat) const {
  return std::ranges::count_if(hosts, [&](const Host& host) { return host.is_heard_for(seat); });
}

}  // namespace burst::control::test
