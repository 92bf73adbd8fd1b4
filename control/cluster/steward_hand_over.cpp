// Both sides of a hand-over, whether an operator orders it or a node finds itself unfit.
#include <utility>

#include "control/cluster/steward.hpp"

namespace burst::control {
namespace {

constexpr unsigned attempts_to_inherit_max = 10;

bool could_succeed(const ClusterNode& node) {
  return node.role == NodeRole::standby && node.is_fit;
}

// Null if there is none. The one to be avoided is taken only if it is the only one.
const ClusterNode* best_standby(const Roster& roster, const std::string& avoided = {}) {
  const ClusterNode* best = nullptr;
  const auto rank = [&](const ClusterNode& node) {
    return std::tuple{node.name != avoided, !node.draining, node.members_max};
  };
  for (const auto& [name, node] : roster.nodes) {
    if (could_succeed(node) && (!best || rank(node) > rank(*best))) best = &node;
  }
  return best;
}

// Throws Refusal.
std::string choose_successor(const Roster& roster, const std::string& wanted) {
  const ClusterNode* const node =
      wanted.empty() ? best_standby(roster) : entry_of(roster.nodes, wanted);
  if (node && could_succeed(*node)) return node->name;
  if (wanted.empty()) throw Refusal{Status::conflict, "there is no standby to hand over to"};
  if (!node) throw Refusal{Status::conflict, "there is no node \"{}\"", wanted};
  throw Refusal{Status::conflict, "node \"{}\" is not a standby that is fit to relay", wanted};
}

}  // namespace

void Steward::hand_over(const std::string& successor, Cluster::HandedOver done) {
  try {
    if (!situation_.lease) throw Refusal{Status::unavailable, "etcd is unreachable"};
    if (order_) throw Refusal{Status::conflict, "a hand-over is under way"};
    if (role() != NodeRole::active) throw Refusal{Status::conflict, "this node is not active"};
    order_ = {choose_successor(roster_, successor), done, situation_.now + hand_over_patience};
  } catch (const Refusal& refusal) {
    return done(&refusal, {});
  }
  enter(Phase::flushing);
}

void Steward::hand_over_if_unfit() {
  const Instant now = situation_.now;
  unfit_hand_over_due_ = situation_.is_fit               ? never
                         : unfit_hand_over_due_ == never ? now + unfit_before_hand_over
                                                         : unfit_hand_over_due_;
  if (now < unfit_hand_over_due_ || order_ || phase_ != Phase::serving || !holds_seat()) return;
  const ClusterNode* const standby = best_standby(roster_, failed_successor_);
  if (!standby) return;
  const auto note_result = [this](const Refusal* refusal, const std::string& successor) {
    if (!refusal || !is_seated()) return;
    failed_successor_ = successor;
    hindrance_ = refusal->what();
    if (!situation_.is_fit) unfit_hand_over_due_ = situation_.now + pause_after_failed_hand_over;
  };
  order_ = {standby->name, note_result, now + hand_over_patience, true};
  enter(Phase::flushing);
}

void Steward::pursue_order() {
  const auto fail = [this](std::string_view cause) {
    const Refusal refusal{Status::unavailable, "the hand-over to \"{}\" failed: {}",
                          order_->successor, cause};
    finish_order(&refusal);
  };
  const ClusterNode* const successor = entry_of(roster_.nodes, order_->successor);
  const SeatOffer* const offer = entry_of(roster_.offers, seat_.name);
  if (!situation_.lease) return fail("etcd is out of reach, so it may yet have happened");
  if (!successor) return fail("that node has gone");
  if (situation_.now >= order_->deadline) return fail("it took too long");
  if (!is_seated()) {
    const SeatHolder* const holder = entry_of(roster_.holders, seat_.name);
    if (!holder || holder->node != successor->name) return fail("this node has lost its seat");
    if (successor->role == NodeRole::active && phase_ != Phase::dropping) finish_order(nullptr);
    return;
  }

  if (phase_ == Phase::flushing && situation_.is_all_saved) return enter(Phase::freezing);
  if (phase_ == Phase::freezing && !situation_.is_all_saved) return enter(Phase::flushing);
  if (phase_ == Phase::freezing && situation_.is_store_idle && !offer) enter(Phase::offering);
  if (phase_ != Phase::offering) return;
  if (offer && !offer->refusal.empty()) return fail(offer->refusal);
  if (!successor->seat.empty() && successor->seat != seat_.name) {
    return fail("that node has taken another seat");
  }
  if (offer || !may_ask()) return;
  hands_.offer(seat_, {.successor = successor->name, .is_from_unfit_node = order_->is_own_decision},
               asking());
}

void Steward::finish_order(const Refusal* refusal) {
  const Order order = std::exchange(order_, std::nullopt).value();
  if (is_seated()) enter(Phase::serving);
  order.done(refusal, order.successor);
}

bool Steward::consider_offers() {
  for (const auto& [name, offer] : roster_.offers) {
    const Seat* const seat = entry_of(roster_.seats, name);
    if (!seat || offer.successor != name_ || !offer.refusal.empty()) continue;
    seat_ = next_life_of(*seat);
    std::string refusal = offer.revision == failed_offer_ ? hindrance_ : hands_.objection_to(seat_);
    if (!situation_.is_fit) refusal = "it is not fit to relay";
    if (refusal.empty()) {
      offer_ = offer;
      attempts_to_inherit_ = 0;
      untold_ = offer.is_from_unfit_node ? News::took_over : News::inherited;
      load(Phase::inheriting);
    } else {
      hands_.decline(seat_, {name_, std::move(refusal), offer.revision}, asking());
    }
    return true;
  }
  return false;
}

// It waits even while etcd is out of reach, since the seat may have become its own.
void Steward::await_inheritance() {
  if (holds_seat()) {
    offer_.reset();
    return enter(Phase::serving);
  }
  if (!situation_.lease) return;
  const SeatOffer* const offer = entry_of(roster_.offers, seat_.name);
  if (!offer || offer->revision != offer_->revision) return drop();
  if (!may_ask()) return;
  if (situation_.is_fit && ++attempts_to_inherit_ <= attempts_to_inherit_max) {
    return hands_.inherit(seat_, *offer, asking());
  }
  hands_.decline(seat_, {name_, "it could not take what it had loaded", offer->revision}, asking());
}

}  // namespace burst::control
