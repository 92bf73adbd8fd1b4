// Taking a seat, keeping it and losing it.
#include "control/cluster/steward.hpp"

#include <utility>

namespace burst::control {

Steward::Steward(std::string name, std::optional<Seat> home, Duration grace, const Roster& roster,
                 Hands& hands)
    : name_{std::move(name)},
      home_{std::move(home)},
      grace_{grace},
      roster_{roster},
      hands_{hands} {}

NodeRole Steward::role() const noexcept {
  switch (phase_) {
    case Phase::vacant:
    case Phase::probing:
    case Phase::claiming:
    case Phase::dropping: return has_joined_ ? NodeRole::standby : NodeRole::joining;
    case Phase::loading:
    case Phase::inheriting: return NodeRole::loading;
    case Phase::serving: return untold_ ? NodeRole::loading : NodeRole::active;
    case Phase::flushing:
    case Phase::freezing:
    case Phase::offering: return NodeRole::handing_over;
  }
  __builtin_unreachable();
}

const Seat* Steward::seat() const noexcept {
  return phase_ >= Phase::loading && phase_ < Phase::dropping ? &seat_ : nullptr;
}

bool Steward::takes_changes() const {
  return (phase_ == Phase::serving || phase_ == Phase::flushing) && holds_seat();
}

void Steward::advance(const Situation& situation) {
  situation_ = situation;
  in_touch_since_ = situation.lease ? std::min(in_touch_since_, situation.now) : never;
  if (phase_ == Phase::vacant) look_for_seat();
  if (phase_ == Phase::claiming) await_claim();
  if (phase_ == Phase::inheriting) await_inheritance();
  if (is_seated()) keep_seat();
  hand_over_if_unfit();
  if (order_) pursue_order();
  // A node on its way to its own seat is no standby.
  has_joined_ |= situation.lease != 0 && phase_ != Phase::probing && phase_ != Phase::claiming;
}

void Steward::enter(Phase phase) {
  phase_ = phase;
  phase_began_ = situation_.now;
  next_request_ = {};
}

bool Steward::is_mine(const std::string& seat) const {
  const SeatHolder* const holder = entry_of(roster_.holders, seat);
  return holder && situation_.lease != 0 && holder->lease == situation_.lease;
}

bool Steward::may_ask() const noexcept {
  return situation_.lease != 0 && !is_asking_ && situation_.now >= next_request_;
}

// The pause lets the roster catch up with what has been asked.
Steward::Hands::Done Steward::asking() {
  is_asking_ = true;
  return [this, phase = phase_] {
    is_asking_ = false;
    if (phase == phase_) next_request_ = situation_.now + pause_between_requests;
  };
}

// At home, the configuration counts for more than what etcd remembers of it.
Seat Steward::next_life_of(const Seat& seat) const {
  const bool is_home = home_ && home_->name == seat.name;
  return {seat.name, is_home ? home_->network : seat.network, seat.life + 1, seat.revision};
}

void Steward::look_for_seat() {
  if (!may_ask()) return;
  for (const auto& [name, seat] : roster_.seats) {
    if (is_mine(name)) return hands_.release(seat, asking());
  }
  if (consider_offers() || !situation_.is_fit) return;
  if (const Seat* seat = free_seat()) try_seat(*seat);
}

const Seat* Steward::free_seat() const {
  const auto next_try = [&](const Seat& seat) {
    const Instant* const when = entry_of(next_try_, seat.name);
    return when ? *when : Instant{};
  };
  if (home_ && !roster_.holders.contains(home_->name)) {
    const Seat* const stored = entry_of(roster_.seats, home_->name);
    return next_try(*home_) > situation_.now ? nullptr : stored ? stored : &*home_;
  }
  if (situation_.now < in_touch_since_ + grace_) return nullptr;
  const Seat* longest_untried = nullptr;
  for (const auto& [name, seat] : roster_.seats) {
    if (roster_.holders.contains(name) || next_try(seat) > situation_.now) continue;
    if (!longest_untried || next_try(seat) < next_try(*longest_untried)) longest_untried = &seat;
  }
  return longest_untried;
}

void Steward::try_seat(const Seat& seat) {
  seat_ = next_life_of(seat);
  if (std::string objection = hands_.objection_to(seat_); !objection.empty()) {
    return put_off(std::move(objection), pause_after_failed_load);
  }
  enter(Phase::probing);
  hands_.probe(seat_, [this, doubts = doubts_](bool answered) {
    enter(Phase::vacant);
    if (answered) return put_off("its address still answers", std::chrono::milliseconds{250});
    if (doubts != doubts_ || !situation_.is_fit || !may_ask()) return;
    enter(Phase::claiming);
    hands_.claim(seat_, asking());
  });
}

void Steward::put_off(std::string hindrance, Duration pause) {
  hindrance_ = fmt::format("cannot take seat {}: {}", seat_.name, hindrance);
  next_try_[seat_.name] = situation_.now + pause;
}

void Steward::await_claim() {
  const Seat* const stored = entry_of(roster_.seats, seat_.name);
  if (holds_seat() && stored && stored->life == seat_.life) {
    untold_ = home_ && home_->name == seat_.name ? News::started : News::took_over;
    return load(Phase::serving);
  }
  const bool has_changed = stored && stored->revision != seat_.revision;
  if (has_changed || situation_.now >= phase_began_ + claim_patience) enter(Phase::vacant);
}

void Steward::load(Phase then) {
  enter(Phase::loading);
  hands_.load(seat_, [this, then](std::string failure) {
    if (failure.empty()) return enter(then);
    put_off(std::move(failure), pause_after_failed_load);
    if (offer_) failed_offer_ = offer_->revision;
    drop();
  });
}

void Steward::keep_seat() {
  const Seat* const stored = entry_of(roster_.seats, seat_.name);
  const SeatHolder* const holder = entry_of(roster_.holders, seat_.name);
  if ((holder && holder->node != name_) || (stored && stored->life > seat_.life)) {
    const bool was_ordered = order_ && holder && holder->node == order_->successor;
    return give_up(was_ordered ? News::handed_over : News::replaced);
  }
  // Cut off on both sides, it is likely to be replaced before it hears of anything again.
  if (!situation_.lease && (!situation_.is_fit || has_rival_)) doubt();
  if (!speaks_ || !situation_.lease) settle_doubt();
  if (speaks_ && has_rival_) settle_rivalry();
  if (!may_ask()) return;

  seat_.revision = stored ? stored->revision : 0;
  if (!holder) {
    if (!stored || stored->life < seat_.life) hands_.save_all_again();  // etcd has lost its data.
    hands_.claim(seat_, asking());
  } else if (phase_ != Phase::offering && roster_.offers.contains(seat_.name)) {
    hands_.withdraw_offer(seat_, asking());
  } else if (std::exchange(is_undescribed_, false)) {
    hands_.describe(seat_, asking());
  }
}

// Only etcd's word since the doubt arose will do, or else the silence of the link. Without etcd, a
// node that speaks asks the link too, so as to hear of a rival as soon as a partition heals.
void Steward::settle_doubt() {
  const auto speak = [this, doubts = doubts_] {
    if (doubts != doubts_ || !is_seated() || std::exchange(speaks_, true)) return;
    has_rival_ = false;
    hands_.speak();
    hindrance_.clear();
    is_undescribed_ |= untold_.has_value();
    if (const auto news = std::exchange(untold_, std::nullopt)) hands_.tell(*news, seat_);
  };
  if (holds_seat() && may_ask()) {
    hands_.verify(seat_, [speak, done = asking()](bool holds) {
      done();
      if (holds) speak();
    });
  } else if (!holds_seat() && situation_.is_fit && !std::exchange(is_probing_, true)) {
    hands_.probe(seat_, [this, speak, doubts = doubts_](bool answered) {
      is_probing_ = false;
      if (doubts != doubts_ || !is_seated() || holds_seat() || speaks_) return;
      if (answered) return give_up(News::replaced);
      if (!situation_.lease && situation_.is_fit) speak();
    });
  }
}

void Steward::settle_rivalry() {
  if (!holds_seat() || !may_ask()) return;
  hands_.verify(seat_, [this, done = asking()](bool holds) {
    done();
    if (std::exchange(has_rival_, false)) holds ? hands_.defend() : doubt();
  });
}

void Steward::doubt() {
  ++doubts_;
  has_rival_ = false;
  if (std::exchange(speaks_, false)) hands_.fall_silent();
}

void Steward::note_stall() { doubt(); }

// Once the seat is on offer, the rival is most likely the successor, and the roster late.
void Steward::note_rival() {
  has_rival_ = speaks_;
  if (has_rival_ && phase_ == Phase::offering) doubt();
}

void Steward::give_up(News news) {
  drop();
  hands_.tell(news, seat_);
}

void Steward::drop() {
  doubt();
  untold_.reset();
  offer_.reset();
  enter(Phase::dropping);
  hands_.drop_sessions([this] { enter(Phase::vacant); });
}

}  // namespace burst::control
