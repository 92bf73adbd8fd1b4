// A client's side of one floor: the machines of the PoC Client, the PoC Box (6.6, 6.7) and the
// Crisis Event Handling Entity (6.8), which differ in a few transitions. It does no I/O, reads no
// clock and allocates nothing.
#pragma once

#include "burst/floor/settings.hpp"
#include "burst/time.hpp"
#include "burst/wire/floor_message.hpp"

namespace burst::floor {

enum class ClientRole : std::uint8_t { handset, ue_box, nw_box, crisis_entity };

enum class ClientState : std::uint8_t {
  no_permission,
  pending_request,
  queued,
  has_permission,
  pending_revoke,  // It may send what it has buffered, and must then call release().
  pending_release,
  releasing,
};

struct ClientSettings {
  ClientRole role = ClientRole::handset;
  Period repeat_release{1'000};  // T10
  Period repeat_request{1'000};  // T11
  Period end_of_media{4'000};    // T13
  Period ask_position{5'000};    // A lost Deny would otherwise leave it queued for ever.
  unsigned attempts = 3;         // N: T10 and T11 give up when they fire this often.
  bool carries_rtp = true;
  bool one_to_one = false;
};

// What the user of a client may want to show or act on.
enum class Notice : std::uint8_t {
  granted,
  denied,
  position,
  revoked,
  taken,
  idle,
  end_of_media,  // T13
  no_answer,     // T10 or T11 gave up.
  disconnected,
};

// No method may call back into the client.
class ClientActions {
 public:
  virtual void send(const wire::FloorMessage& message) = 0;
  // Comes after the change of state. `cause` is the message behind it, if there is one.
  virtual void notify(Notice notice, const wire::FloorMessage* cause) = 0;

 protected:
  ~ClientActions() = default;
};

// What became of a wish to talk.
enum class Asked : std::uint8_t {
  sent,
  busy,         // It has asked already, or has not yet given the floor back.
  retry_after,  // T12 runs.
  expired,
  not_allowed,  // A UE box, an NW box in a group, or a session that is being released.
};

class Client {
 public:
  Client(const ClientSettings& settings, ClientActions& out) : settings_{settings}, out_{out} {}

  // Running timers keep their deadlines.
  void configure(const ClientSettings& settings) { settings_ = settings; }

  // `expires` is the end of the Media Lifetime of what is to be sent.
  Asked request(const wire::Request& request, Instant now, Instant expires = never);
  // Gives back the floor, or a place in its queue.
  void release(Instant now);
  // Release stage 1. Nothing is sent from here on; stage 2 is the destructor.
  void stop();

  // These are false if no procedure takes the input in this state, and it must be discarded.
  bool receive(const wire::FloorMessage& message, Instant now);
  bool receive_media(Instant now);
  bool receive_msrp_send();

  // Call it for each packet of the stream that Release counts.
  void sent_media(std::uint16_t sequence) { last_sent_ = sequence; }

  // When to call expire(). Ask again after any input.
  Instant deadline() const;
  void expire(Instant now);

  ClientState state() const { return state_; }
  bool may_send() const {
    return state_ == ClientState::has_permission || state_ == ClientState::pending_revoke;
  }
  bool hears_a_burst() const { return end_of_media_ != never; }
  // T12: until then request() sends nothing.
  Instant retry_after() const { return retry_after_; }

 private:
  bool on(const wire::Granted& granted, Instant now);
  bool on(const wire::Taken& taken, Instant now);
  bool on(const wire::Idle& idle, Instant now);
  bool on(const wire::Deny& deny, Instant now);
  bool on(const wire::Revoke& revoke, Instant now);
  bool on(const wire::QueueStatus& status, Instant now);
  bool on(const wire::Connect& connect, Instant now);
  bool on(const wire::Disconnect& disconnect, Instant now);

  void enter(ClientState state, Instant due = never);
  void await_media(Instant now);
  void repeat(const wire::FloorMessage& message, Period period, Instant now);
  bool may_finish_after(wire::RevokeReason reason) const;
  bool is(ClientRole role) const { return settings_.role == role; }

  ClientSettings settings_;
  ClientActions& out_;
  ClientState state_ = ClientState::no_permission;
  Instant due_ = never;  // T10, T11 or the next question about the queue, by the state.
  unsigned firings_ = 0;
  Instant retry_after_ = Instant::min();  // T12
  Instant end_of_media_ = never;          // T13
  wire::Request request_;
  std::optional<std::uint16_t> last_sent_;
};

}  // namespace burst::floor
