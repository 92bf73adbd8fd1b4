// The sockets of one stay in a session.
#pragma once

#include "tools/ua/agent/enrolment.hpp"
#include "tools/ua/agent/rtp_sender.hpp"

namespace burst::ua {

class Legs : public std::enable_shared_from_this<Legs> {
 public:
  Legs(Loop& loop, const AgentOptions& options, Role& role, const Joining& joining,
       std::uint32_t ssrc)
      : loop_{loop}, options_{options}, role_{role}, joining_{joining}, ssrc_{ssrc} {}

  // Opens and closes legs to fit this state of the session, and leaves the others as they are.
  // `enrolled` is what the relay has of our ends.
  SessionChange adapt(Session session, const Addresses& enrolled);
  Addresses own_addresses() const;
  void connect(const Addresses& relay);
  // Hands the role what has arrived.
  void receive();
  // Gives back whatever an earlier run under our name held.
  void release_inherited_floors();
  // Release stage 1: not even a Release is sent from here on (6.7.7.6.6, 6.8.3.7.2).
  void stop_floors();
  // Gives back the floors. The role hears nothing more.
  void close();

  const Joining& joining() const { return joining_; }
  Session& session() { return session_; }  // With only the streams that are joined.
  const Stream* talk_stream() const { return session_.find(voice_); }
  FloorLeg* floor(const std::string& name) const;
  RtpSender* sender() { return sender_ ? &*sender_ : nullptr; }

 private:
  // A leg has a watch once the relay has it.
  struct MediaEnd {
    explicit MediaEnd(const IpAddress& address) : socket{{address}} {}

    UdpSocket socket;
    std::optional<Watch> watch;
  };
  struct FloorEnd {
    std::shared_ptr<FloorLeg> leg;
    std::optional<Watch> watch;
  };

  void close_stale_legs(const Session& next, const Addresses& enrolled, SessionChange& change);
  bool is_lost(const Stream& stream, const Addresses& enrolled) const;
  void open_missing_legs();
  void receive_media(const Stream& stream, Bytes packet);

  Loop& loop_;
  const AgentOptions& options_;
  Role& role_;
  Joining joining_;
  std::uint32_t ssrc_;
  Session session_;
  std::string voice_;  // The name of the talk stream.
  std::map<std::string, FloorEnd> floors_;
  std::map<std::string, MediaEnd> media_;
  std::optional<RtpSender> sender_;
  bool closed_ = false;
};

}  // namespace burst::ua
