#pragma once

#include "burst/time.hpp"
#include "control/cluster/roster.hpp"

namespace burst::control {

// Decides which seat the node holds and when it may speak. It does no I/O and reads no clock.
// It asks etcd for changes on conditions and then believes only the roster, so a request that is
// lost, late or repeated does no harm.
class Steward {
 public:
  struct Situation {
    Instant now{};
    std::int64_t lease = 0;  // Zero while etcd is out of reach.
    bool is_fit = true;
    bool is_all_saved = true;
    bool is_store_idle = true;
  };

  enum class News : std::uint8_t { started, took_over, inherited, replaced, handed_over };

  // Callbacks run later, never within the call.
  class Hands {
   public:
    using Verdict = std::function<void(bool)>;
    using Done = std::function<void()>;

    // Why this node cannot serve the seat. Empty if it can.
    virtual std::string objection_to(const Seat& seat) const = 0;
    // Whether another host has its address.
    virtual void probe(const Seat& seat, Verdict answered) = 0;
    // In silence. The failure is empty for success.
    virtual void load(const Seat& seat, std::function<void(std::string failure)> done) = 0;
    virtual void speak() = 0;
    virtual void fall_silent() = 0;
    virtual void defend() = 0;
    virtual void drop_sessions(Done done) = 0;
    virtual void save_all_again() = 0;
    virtual void tell(News news, const Seat& seat) = 0;

    // If nobody holds it and it still has that revision.
    virtual void claim(const Seat& seat, Done done) = 0;
    // If the offer stands and nothing has been written since the load began.
    virtual void inherit(const Seat& seat, const SeatOffer& offer, Done done) = 0;
    // If the offer stands.
    virtual void decline(const Seat& seat, const SeatOffer& offer, Done done) = 0;
    // These, if the node holds it.
    virtual void verify(const Seat& seat, Verdict holds) = 0;
    virtual void describe(const Seat& seat, Done done) = 0;
    virtual void release(const Seat& seat, Done done) = 0;
    virtual void offer(const Seat& seat, const SeatOffer& offer, Done done) = 0;
    virtual void withdraw_offer(const Seat& seat, Done done) = 0;

   protected:
    ~Hands() = default;
  };

  static constexpr std::chrono::milliseconds pause_between_requests{100};
  static constexpr std::chrono::seconds claim_patience{3};
  static constexpr std::chrono::seconds pause_after_failed_load{5};
  static constexpr std::chrono::seconds hand_over_patience{45};
  // A link that only flaps is not worth the floors' state.
  static constexpr std::chrono::seconds unfit_before_hand_over{1};
  static constexpr std::chrono::seconds pause_after_failed_hand_over{5};

  // `home` is the seat of an active node's own address. For `grace` after etcd is back, the other
  // nodes are left to renew their hold.
  Steward(std::string name, std::optional<Seat> home, Duration grace, const Roster& roster,
          Hands& hands);

  void advance(const Situation& situation);
  void note_stall();
  void note_rival();
  void hand_over(const std::string& successor, Cluster::HandedOver done);

  NodeRole role() const noexcept;
  // Null unless its sessions are here or on their way.
  const Seat* seat() const noexcept;
  bool holds_seat() const { return is_mine(seat_.name); }
  bool takes_changes() const;
  bool speaks() const noexcept { return speaks_; }
  // Why the last seat that it tried is not this node's. Empty once it has one.
  const std::string& hindrance() const noexcept { return hindrance_; }

 private:
  enum class Phase : std::uint8_t {
    vacant,
    probing,
    claiming,
    loading,
    inheriting,  // It has loaded what another node still relays.
    serving,
    flushing,  // A hand-over waits for what the relay has changed by itself,
    freezing,  // then for the writes under way,
    offering,  // then for the successor.
    dropping,
  };

  struct Order {
    std::string successor;
    Cluster::HandedOver done;
    Instant deadline;
    bool is_own_decision = false;
  };

  // steward.cpp
  void enter(Phase phase);
  bool is_seated() const noexcept { return phase_ >= Phase::serving && phase_ < Phase::dropping; }
  bool is_mine(const std::string& seat) const;
  bool may_ask() const noexcept;
  Hands::Done asking();
  Seat next_life_of(const Seat& seat) const;
  void look_for_seat();
  const Seat* free_seat() const;
  void try_seat(const Seat& seat);
  void put_off(std::string hindrance, Duration pause);
  void await_claim();
  void load(Phase then);
  void keep_seat();
  void settle_doubt();
  void settle_rivalry();
  void doubt();
  void give_up(News news);
  void drop();

  // steward_hand_over.cpp
  bool consider_offers();
  void await_inheritance();
  void hand_over_if_unfit();
  void pursue_order();
  void finish_order(const Refusal* refusal);

  const std::string name_;
  const std::optional<Seat> home_;
  const Duration grace_;
  const Roster& roster_;
  Hands& hands_;
  Situation situation_;
  Instant in_touch_since_ = never;
  Instant unfit_hand_over_due_ = never;
  std::string failed_successor_;
  bool has_joined_ = false;

  Phase phase_ = Phase::vacant;
  Instant phase_began_{};
  Seat seat_;
  std::optional<News> untold_;   // Until it first speaks.
  bool is_undescribed_ = false;  // A configuration goes to etcd once the sessions have fitted it.
  bool speaks_ = false;
  bool has_rival_ = false;
  bool is_probing_ = false;
  bool is_asking_ = false;
  Instant next_request_{};
  std::uint64_t doubts_ = 0;  // What was asked before the last of them proves nothing.
  std::map<std::string, Instant> next_try_;
  std::string hindrance_;

  std::optional<Order> order_;
  std::optional<SeatOffer> offer_;  // The one that this node is taking up.
  std::int64_t failed_offer_ = 0;   // Its revision.
  unsigned attempts_to_inherit_ = 0;
};

}  // namespace burst::control
