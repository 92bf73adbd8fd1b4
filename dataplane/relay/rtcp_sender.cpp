#include "dataplane/relay/rtcp_sender.hpp"

namespace burst::relay {
namespace {

using namespace std::chrono_literals;

// At random, so that those who joined together are not served together (RFC 3550 §6.2). A phone
// that hangs up after 10 s without a packet survives the loss of one report.
constexpr Duration first_report_min = 500ms, report_interval_min = 3s, report_interval_max = 5s;

// One key frame serves every viewer who asked meanwhile.
constexpr Duration key_frame_interval = 500ms;

// Calls visit(sender) for each leg whose video or audio the viewer is being sent.
template <class Visit>
void for_each_sender_to(const MediaLeg& viewer, Visit visit) {
  MediaLeg* const last = viewer.stream->last_talker;
  if (last && !is_duplex(*last) && hears(viewer, *last)) visit(*last);
  unsigned visited = 0;
  for (RtcpState& sender : viewer.stream->details->duplex_video_senders) {
    if (++visited > fan_out_slice) return;
    if (is_duplex(*sender.leg) && hears(viewer, *sender.leg)) visit(*sender.leg);
  }
}

}  // namespace

void RtcpSender::configure(MediaLeg& leg, RtcpState* state, bool gets_reports,
                           std::optional<wire::KeyFrameRequest::Kind> only_takes,
                           Instant now) noexcept {
  if (!state) return forget(leg);
  leg.details->rtcp = state;
  state->leg = &leg;
  state->only_takes = only_takes;
  if (leg.keyed_ssrc != 0) state->media_ssrc = leg.keyed_ssrc;
  if (!gets_reports) {
    state->report_due = never;
  } else if (state->report_due == never) {
    state->report_due = now + between(first_report_min, report_interval_max);
  }
  arm(*state);
}

void RtcpSender::forget(MediaLeg& leg) noexcept {
  RtcpState* const state = std::exchange(leg.details->rtcp, nullptr);
  if (!state) return;
  state->unlink();
  state->among_senders.unlink();
  state->report_due = state->key_frame_due = never;
}

void RtcpSender::note_video(MediaLeg& sender, std::uint32_t ssrc, bool is_relayed,
                            Instant now) noexcept {
  RtcpState& state = *sender.details->rtcp;
  state.media_ssrc = ssrc;
  if (std::exchange(state.has_lost_frames, !is_relayed) && is_relayed) ask_soon(state, now);
  if (is_duplex(sender) && !state.among_senders.is_linked()) {
    sender.stream->details->duplex_video_senders.push_front(state);
  }
}

void RtcpSender::note_new_viewer(const MediaLeg& viewer, Instant now) noexcept {
  if (!viewer.is_video || viewer.floor->session().participating) return;
  for_each_sender_to(viewer, [&](const MediaLeg& sender) {
    if (sender.details->rtcp) ask_soon(*sender.details->rtcp, now);
  });
}

// A request that comes too soon after another is put off, since the last key frame has not helped.
void RtcpSender::pass_on(const wire::KeyFrameRequest& request, const MediaLeg& viewer,
                         Instant now) noexcept {
  for_each_sender_to(viewer, [&](const MediaLeg& sender) {
    RtcpState* const state = sender.details->rtcp;
    if (is_duplex(sender) && request.media_ssrc != 0 && request.media_ssrc != state->media_ssrc)
      return;
    const bool takes_it = !request.packet.empty() &&
                          (!state || state->only_takes.value_or(request.kind) == request.kind);
    if (takes_it && sender.details->key_frame_requests.admits(now, key_frame_interval, {})) {
      const std::size_t size = wire::write_key_frame_request(request.packet, scratch_.data());
      egress_.send_rtcp(sender, net::Payload::of(Bytes{scratch_}.first(size)));
      if (state) state->key_frame_due = never;
    } else if (state && sender.is_video) {
      state->asked_with = request.kind;
      ask_soon(*state, now);
    }
  });
}

void RtcpSender::ask_soon(RtcpState& sender, Instant now) noexcept {
  sender.key_frame_due = std::max(now, sender.leg->details->key_frame_requests.paid_until());
  arm(sender);
}

void RtcpSender::arm(RtcpState& state) noexcept {
  wheel_.arm(state, std::min(state.report_due, state.key_frame_due));
}

// Reports can wait for a port that is behind.
bool RtcpSender::send_due(Instant now) noexcept {
  for (unsigned sent = 0; sent < expiries_per_turn; ++sent) {
    auto* const state = egress_.transmitter().has_room_for_slice() ? wheel_.pop_due(now) : nullptr;
    if (!state) {
      next_tick_ = now + 1ms;
      return sent > 0;
    }
    send(static_cast<RtcpState&>(*state), now);
  }
  return true;
}

void RtcpSender::send(RtcpState& state, Instant now) noexcept {
  MediaLeg& leg = *state.leg;
  LegDetails& details = *leg.details;
  std::optional<wire::KeyFrameRequest> request;
  if (state.key_frame_due <= now) {
    state.key_frame_due = never;
    if (talks(leg) && details.key_frame_requests.admits(now, key_frame_interval, {})) {
      request = {state.only_takes.value_or(state.asked_with), state.media_ssrc,
                 state.fir_sequence++};
    }
  }
  const bool reports = state.report_due <= now;
  if (reports) state.report_due = now + between(report_interval_min, report_interval_max);
  arm(state);

  const bool has_way = next_hop_of(details, details.latch) != Mac{};
  if (leg.floor->session().stopped() || !has_way || (!request && !reports)) return;
  wire::OwnReportBuffer buffer;
  egress_.send_rtcp(
      leg, net::Payload::of(wire::write_own_report(leg.floor->session().ssrc, request, buffer)));
}

Duration RtcpSender::between(Duration shortest, Duration longest) noexcept {
  return Duration{std::uniform_int_distribution{shortest.count(), longest.count()}(random_)};
}

}  // namespace burst::relay
