#pragma once

#include "burst/floor/actions.hpp"
#include "burst/floor/request_queue.hpp"
#include "burst/floor/settings.hpp"
#include "burst/wire/rtp.hpp"

namespace burst::floor {

class Group;

// The states of the per-client (U:) machine. They follow from the floor's, so none is stored.
enum class Standing : std::uint8_t { not_talking, talking, being_revoked, penalty };

// Whether the talker's packets pass at once, wait for a first listener, or are being played out.
enum class Playout : std::uint8_t { live, buffering, delayed };

// An RTP packet's number. Empty on all of a member's streams but the one that its Release counts.
using Sequence = std::optional<std::uint16_t>;

// One Media-floor Control Entity: the general (G:) machine of User Plane 6.4.4 behind a per-client
// machine. It does no I/O, reads no clock and allocates nothing.
class Floor {
 public:
  explicit Floor(Group& group) noexcept : group_{group} {}

  // 6.4.4.1
  void open(const Settings& settings, Step step) noexcept;
  // Running timers keep their deadlines, except T1.
  void configure(const Settings& settings) noexcept { settings_ = settings; }
  // 6.4.4.6.2. Nothing is sent from here on.
  void stop(Cause cause, Step step) noexcept;

  // Joining takes two steps, so that members who arrive together are all there before the first
  // implicit request is decided (6.4.4.1.1).
  void join(Participant& participant) noexcept;
  void greet(Participant& participant, std::optional<wire::Request> implicit, Step step) noexcept;
  void update(Participant& participant, const Profile& profile, Step step) noexcept;
  void leave(Participant& participant, Step step) noexcept;
  // Sends Granted, Revoke, Taken or Idle, whichever is true for this participant.
  void tell_state(Participant& participant, Step step) noexcept;
  // The same for everybody, when what was said before may not have been heard.
  void repeat_state(Step step) noexcept;

  // False if no procedure takes this message in this state, and it was discarded.
  bool receive(Participant& from, const wire::FloorMessage& message, Step step) noexcept;
  // The same for a request that says more than PoC's can. Its priority is capped here.
  bool request(Participant& from, Claim claim, Step step) noexcept;
  // Gives the SSRC that the talker's media has, where Taken named another.
  void correct_talker_ssrc(std::uint32_t ssrc, Step step) noexcept;

  // The packet path: true in the middle of a burst, where a packet changes no state.
  // Otherwise ask admit().
  bool admit_steady(const Participant* from, Sequence sequence, Instant now) noexcept {
    if (!is_steady_talker(from)) return false;
    note_media(sequence, now);
    return true;
  }
  // Whether to take a packet, as playout() says. If so, call forwarded() once it is on its way: it
  // may be the burst's last, which the Idle must follow.
  bool admit(Participant& from, Sequence sequence, Step step) noexcept;
  void forwarded(Step step) noexcept;
  // The talker, who talks by voice, is still speaking.
  void note_speech(Step step) noexcept;
  // A pair that has no floor line between them talks at once, past the floor.
  bool is_duplex_for(const Participant& participant) const noexcept {
    return participant.profile.in_pair && pair_floor_lines_ == 0;
  }
  // For each packet that passes without the floor.
  void note_duplex_media(Instant now) noexcept;
  // The buffer has run empty during `delayed`.
  void played_out(Step step) noexcept;

  // Whether to pass on the next part of a message.
  bool admit_message(const Participant& from, bool leaves_unfinished, Step step) noexcept;

  // The dispatcher's overrides. False, and nothing done, where they cannot apply.
  bool grant(Participant& to, Step step) noexcept;
  bool revoke(Cause cause, Step step) noexcept;

  State state() const noexcept { return state_; }
  Playout playout() const noexcept { return playout_; }
  // Of the present or the last burst. Before its first packet, the time of the grant.
  Instant last_media() const noexcept { return last_media_; }
  // Whether this burst has had a packet of the stream that a Release counts.
  bool has_counted_media() const noexcept { return highest_sequence_.has_value(); }
  // Valid for a packet that has been admitted.
  bool carries_emergency() const noexcept { return carries_emergency_; }
  // The talker's priority if congestion may revoke it, or else the lowest.
  Priority sheddable_at() const noexcept;
  Standing standing_of(const Participant& participant) const noexcept;
  // Whether somebody is queued or in penalty.
  bool has_waiting_members() const noexcept { return queue_.size() > 0 || !penalised_.empty(); }
  bool is_steady_talker(const Participant* member) const noexcept {
    return member == steady_talker_ && member != nullptr;
  }
  const Participant* talker() const noexcept { return talker_; }
  const RequestQueue& queue() const noexcept { return queue_; }
  const Settings& settings() const noexcept { return settings_; }
  List<Participant, OnFloor>& participants() noexcept { return participants_; }
  Group& group() const noexcept { return group_; }

 private:
  friend class Group;

  // per_client_machine.cpp
  void raise_talkers_claim(const Claim& claim, Step step) noexcept;
  bool on_release(Participant& from, const wire::Release& release, Step step) noexcept;
  void contend(Participant& from, const Claim& claim, Floor& held, Step step) noexcept;
  bool on_ack(Participant& from, const wire::Ack& ack, Step step) noexcept;
  void count(const Profile& profile, int change) noexcept;
  void deny(Participant& participant, Cause cause, Step step) noexcept;
  void refuse_media(Participant& from, Step step) noexcept;
  void start_penalty(Participant& participant, Step step) noexcept;
  void end_penalty(Participant& participant) noexcept;

  // waiting.cpp
  void enqueue(Participant& participant, const Claim& claim, Step step) noexcept;
  void dequeue(Participant& participant, Cause cause, Step step) noexcept;
  void deny_outranked_pre_emptors(Step step) noexcept;
  bool has_somebody_to_serve() noexcept;
  void serve_head(Step step) noexcept;
  void tell_position(Participant& participant, Step step) noexcept;
  void send_position(Participant& participant, std::uint16_t position, Step step) noexcept;
  void positions_changed(Step step) noexcept;
  void update_positions(Step step) noexcept;

  // early_start.cpp
  bool has_listener_for(const Participant& talker) const noexcept;
  bool starts_early(const Participant& talker) const noexcept;
  bool preloading() const noexcept;
  void begin_buffering(Step step) noexcept;
  void notice_listeners(Step step) noexcept;
  void finish_burst(Cause cause, Step step) noexcept;

  // discrete_media.cpp
  void start_message_timers(Step step) noexcept;

  // general_machine.cpp
  std::optional<Cause> objection_to(const Participant& asking, const Claim& claim,
                                    Step step) const noexcept;
  void enter_idle(Cause cause, Step step) noexcept;
  void enter_taken(Participant& talker, Cause cause, Step step) noexcept;
  void enter_pending_revoke(Cause cause, Step step) noexcept;
  void enter_pending_release(Cause cause, Step step) noexcept;
  void end_burst(Cause cause, Step step) noexcept;
  void requeue_talker(const Claim& claim, Cause cause, Step step) noexcept;
  bool on_talker_release(const wire::Release& release, Step step) noexcept;
  bool release_is_complete() const noexcept;
  bool alone() const noexcept;
  bool is_spared() const noexcept;

  void note_media(Sequence sequence, Instant now) noexcept {
    last_media_ = now;
    if (sequence && (!highest_sequence_ || wire::at_or_after(*sequence, *highest_sequence_))) {
      highest_sequence_ = sequence;
    }
  }

  // timers.cpp
  enum class Timer : std::uint8_t {
    end_of_media,    // T1
    stop_talking,    // T2, or T18 on a floor with messages
    grace,           // T3
    inactivity,      // T4
    repeat_idle,     // T7
    repeat_revoke,   // T8
    retry_after,     // T9, of the member who entered penalty first
    first_message,   // T19
    repeat_granted,  // T20
    repeat_taken,    // T15
    first_listener,
    silence,
    serving,    // A long queue is being denied in instalments.
    positions,  // Queue positions have changed and not everybody has been told.
  };
  static constexpr std::size_t timer_count = static_cast<std::size_t>(Timer::positions) + 1;
  void start(Timer timer, Period period, Step step) noexcept;
  void stop_timers(std::initializer_list<Timer> timers) noexcept;
  Instant& due(Timer timer) noexcept { return due_[static_cast<std::size_t>(timer)]; }
  std::pair<Instant, Timer> next_timer() const noexcept;
  void expire(Step step) noexcept;
  void fire(Timer timer, Step step) noexcept;
  void on_stop_talking(Step step) noexcept;
  void on_inactivity(Step step) noexcept;
  void start_repeat_idle(Step step) noexcept;
  void await_acks(Step step) noexcept;

  // messages.cpp
  wire::Granted granted_message(Instant now) const noexcept;
  wire::Taken taken_message() const noexcept;
  wire::Revoke revoke_message(Cause cause) const noexcept;
  static wire::Deny deny_message(Cause cause, const Participant& to) noexcept;
  Announcement state_announcement() const noexcept;
  void announce_state(Step step) noexcept;
  void announce_to_mcptt(Step step) noexcept;
  void announce_kind_of_call(Step step) noexcept;

  // All that admit_steady() touches comes first, in one cache line.
  const Participant* steady_talker_ = nullptr;
  Instant last_media_{};  // T1 counts from here, so a packet moves no timer.
  Sequence highest_sequence_;
  bool carries_emergency_ = false;

  Sequence last_sequence_;  // From the talker's Release.
  State state_ = State::idle;
  Cause revoke_cause_ = Cause::too_long;
  bool media_seen_ = false;
  bool released_ = false;
  bool message_unfinished_ = false;
  bool has_had_member_ = false;
  Playout playout_ = Playout::live;
  bool confirmed_ = false;            // Somebody has been here to listen.
  std::optional<Cause> finished_by_;  // The talker is done, and the burst waits for its playout.
  std::uint8_t reminders_ = 0;
  std::uint16_t listeners_ = 0;
  std::uint16_t ordinary_listeners_ = 0;
  std::uint16_t acknowledgers_ = 0;
  std::uint16_t mcptt_members_ = 0;
  std::uint16_t floor_lines_ = 0;
  std::uint8_t pair_floor_lines_ = 0;
  std::uint32_t burst_ = 0;
  std::uint8_t repeats_ = 0;  // Of Idle or of Granted.
  std::uint32_t announcements_ = 0;
  Participant* talker_ = nullptr;
  Instant last_burst_ended_ = Instant::min();
  Group& group_;
  std::array<Instant, timer_count> due_{};
  Settings settings_;
  List<Participant, OnFloor> participants_;
  List<Participant, InPenalty> penalised_;
  RequestQueue queue_;
};

}  // namespace burst::floor
