// What the relay reads in a media stream's RTCP, and what it lets through.
#pragma once

#include "burst/wire/rtcp.hpp"

namespace burst::wire {

// RFC 3550 §6.4.1
struct ReceptionReport {
  std::uint8_t fraction_lost;  // In 256ths, since the last report.
  std::int32_t packets_lost;
  std::uint32_t jitter;  // In units of the RTP clock.
};

struct RtcpSummary {
  // False if only the first packet's header is in the clear, as in SRTCP.
  bool is_readable = false;
  bool has_sender_report = false;
  std::optional<ReceptionReport> reception;  // The one with the most loss.
  Bytes key_frame_request;                   // A whole PLI or FIR packet.
};

// Empty if the datagram does not begin with an RTCP packet.
std::optional<RtcpSummary> summarise_rtcp(Bytes compound) noexcept;

// These write a new compound packet and return its size. `into` has room for `from` and this more.
inline constexpr std::size_t rtcp_growth_max = 48;

// Requires: has_sender_report. Keeps the report and the SDES, or with privacy only the report's
// timing under an anonymous name. Unreadable RTCP passes whole, or with privacy not at all.
std::size_t write_sender_report(Bytes from, const RtcpSummary& summary, bool privacy,
                                std::uint8_t* into) noexcept;
// The request behind an empty receiver report, so that it says nothing else about its sender.
std::size_t write_key_frame_request(Bytes from, std::uint8_t* into) noexcept;

}  // namespace burst::wire
