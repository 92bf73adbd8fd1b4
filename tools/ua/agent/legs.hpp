// The sockets of one stay in a session.
#pragma once

#include <list>

#include "tools/ua/agent/enrolment.hpp"
#include "tools/ua/agent/rtp_sender.hpp"

namespace burst::ua {

class Legs : public std::enable_shared_from_this<Legs> {
 public:
  // Keeps only the streams of `session` that are to be joined.
  Legs(Loop& loop, const AgentOptions& options, Role& role, Session session, const Joining& joining,
       std::uint32_t ssrc);

  Addresses own_addresses();
  void connect(const Addresses& relay);
  // Hands the role what has arrived.
  void receive();
  // Gives back the floors. The role hears nothing more.
  void close();

  Session& session() { return session_; }
  const Stream* talk_stream() const { return talk_stream_; }
  FloorLeg& floor(const std::string& name) const;
  RtpSender* sender() { return sender_ ? &*sender_ : nullptr; }

 private:
  struct MediaLeg {
    MediaLeg(const Stream& of, const IpAddress& address) : stream{of}, socket{{address}} {}

    const Stream& stream;
    UdpSocket socket;
  };

  void receive_media(const Stream& stream, Bytes packet);

  Loop& loop_;
  Role& role_;
  Session session_;
  const Stream* talk_stream_ = nullptr;
  std::map<std::string, std::shared_ptr<FloorLeg>> floors_;
  std::list<MediaLeg> media_;
  std::optional<RtpSender> sender_;
  std::list<Watch> watches_;
  bool closed_ = false;
};

}  // namespace burst::ua
