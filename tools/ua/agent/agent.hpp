// A member of a session: all that the roles share. Failures are thrown as std::runtime_error, with
// a message for the user.
#pragma once

#include "tools/ua/agent/loop.hpp"
#include "tools/ua/agent/options.hpp"
#include "tools/ua/agent/role.hpp"
#include "tools/ua/say.hpp"

namespace burst::ua {

struct Joining {
  floor::ClientRole role = floor::ClientRole::handset;
  bool all_streams = false;    // Or only the stream to talk on and the first message stream.
  bool messages = true;        // False leaves out the message streams.
  unsigned max_priority = 1;   // Of each floor, unless the options give one.
  bool follows = false;        // Takes up and drops streams and floors as the session changes.
  bool final_reports = false;  // Asks the switch who has got each message.

  // Its leaving ends the crisis, so a failure must not make it leave.
  bool is_crisis_entity() const { return role == floor::ClientRole::crisis_entity; }
};

// What the relay has done with our packets on one stream, since it has had that leg.
struct StreamCounts {
  std::uint64_t relayed = 0;
  std::uint64_t dropped = 0;
  bool drops_in_mid_turn = false;  // Going by the reason for the last drop.
};

// One RTP packet of a burst.
struct Frame {
  std::vector<std::uint8_t> payload;
  std::uint8_t payload_type = 0;
  std::uint32_t ticks = 0;  // It advances the RTP timestamp by this much,
  Duration duration{};      // and the next frame follows this much later. With no payload, a gap.
};

// Gives the next frame, or nothing at the end.
using FrameSource = std::function<std::optional<Frame>()>;

class Agent {
 public:
  Agent(Loop& loop, const AgentOptions& options, Role& role);
  ~Agent();  // Leaves.

  // Follows the events, calls Role::on_start() and runs the loop until Loop::stop(), a signal or
  // the end of --duration. It leaves however that ends, except that a crisis entity which fails
  // stays a member.
  void run();

  // Reads the session, opens sockets and becomes a member. It may be repeated after leave().
  void join(const Joining& joining = {});
  // Gives back any floor first. Does nothing unless joined.
  void leave();
  bool joined() const;

  // With only the streams and floors that are joined. So is all that follows. Without
  // Joining::follows, only the streams' codecs are kept up to date.
  const Session& session() const;
  // With Joining::follows: reads it again soon, though its streams and floors may be the same.
  void refresh_session();
  const Stream* talk_stream() const;     // Null if the session has no audio.
  const Stream* message_stream() const;  // The first, or null.

  // Without a priority, that of the options is asked for.
  floor::Asked request(const std::string& floor, std::optional<unsigned> priority = {},
                       Instant expires = never);
  // Stops what is being played on that floor, too.
  void release(const std::string& floor);
  const floor::Client& client(const std::string& floor) const;
  // Nothing for a floor that is not joined.
  std::optional<floor::ClientState> floor_state(const std::string& floor) const;
  // For inputs that the agent does not see, such as Client::receive_msrp_send().
  void with_client(const std::string& floor, const std::function<void(floor::Client&)>& input);

  // Sends frames on the talk stream, each at its time, and calls `done` when the last has had its
  // time. It does not release. If permission ends first, it stops without calling `done`. After a
  // Revoke that leaves a grace it plays on, until the role calls release().
  void play(FrameSource source, Callback done);
  void stop_playing();
  // Nothing if the relay does not say. It blocks, though not for long.
  std::optional<StreamCounts> read_counts(const std::string& stream);

  // `path` follows /v1/sessions/SESSION, as in "/crisis". It blocks until the reply.
  tools::ApiReply call(const std::string& method, const std::string& path,
                       const std::string& body = {});

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace burst::ua
