#include "dataplane/relay/editor.hpp"

#include "dataplane/net/multicast_listener.hpp"

#include "dataplane/relay/last_heard.hpp"

namespace burst::relay {

namespace {

using floor::Step;

// Brings the count of the leg's copies up to date.
void count_copies(MediaLeg& leg) {
  const std::uint32_t now = leg.stream->relayed_for(leg);
  const std::uint32_t since = now - std::exchange(leg.details->copies_before, now);
  if (leg.place != Leg::not_listening) leg.details->counts.out += since;
}

void count_copies(FloorLeg& leg) {
  if (leg.place == Leg::not_listening) return;
  leg.details->counts.out += std::exchange(listener_of(leg).copies_uncounted, 0);
}

void put_in_audience(FloorLeg& leg, const command::PutFloorLeg& put) {
  const bool is_new = leg.place == Leg::not_listening;
  leg.floor->audience.put(leg);
  FloorListener& listener = listener_of(leg);
  if (is_new) {
    listener = {.last_announcement = leg.floor->announcements,
                .mcptt_sequence = put.mcptt_sequence};
  }
  listener.relay_ssrc = put.mcptt_terms.relay_ssrc.value_or(leg.floor->session().ssrc);
  listener.form = form_of(put.profile, leg.mcptt);
}

void set_payload_types(MediaLeg& leg, const command::PutMediaLeg& put) {
  leg.has_payload_types = put.payload_types != nullptr;
  leg.renumbers = put.payload_types && put.payload_types->renumbers();
  leg.details->payload_types = put.payload_types;
  leg.details->codec_type = put.codec_type;
}

void set_ptt_detector(MediaLeg& leg, const command::PutMediaLeg& put) {
  leg.has_ptt_detector = put.ptt != nullptr;
  leg.details->ptt = put.ptt;
  if (!put.ptt) return;
  put.ptt->settings = put.ptt_settings;
  put.ptt->is_on_hold = !put.listens;
}

}  // namespace

bool Editor::run(Instant now) noexcept {
  now_ = now;
  // Greetings and probes are frames too, so a busy port slows changes down. It must not stop them:
  // they may be what relieves it.
  if (now < unpaced_at_ && !egress_.transmitter().has_room_for_slice()) return false;
  bool worked = false;
  for (const Lane lane : lanes) worked |= run(lane);
  if (worked) unpaced_at_ = now + std::chrono::milliseconds{1};
  return worked;
}

// A change stays on its ring, shrinking, until all of it has been applied.
bool Editor::run(Lane lane) noexcept {
  auto& ring = channel_.changes(lane);
  std::size_t budget = commands_per_turn;
  while (budget > 0 && ring.read_available() > 0) {
    Change& change = ring.front();
    const std::size_t count = std::min(budget, change.size());
    for (const Command& command : change.first(count)) {
      std::visit([this](const auto& each) { this->apply(each); }, command);
    }
    budget -= std::max<std::size_t>(count, 1);
    change = change.subspan(count);
    if (!change.empty()) break;
    ring.pop();
    channel_.reports.push(Applied{lane});
  }
  return budget < commands_per_turn;
}

// What has been learned stays for as long as the signalled address does.
void Editor::connect(Leg& leg, const command::Connection& connection) noexcept {
  LegDetails& details = *leg.details;
  const Route& route = connection.route;
  const bool has_learned_ssrc = details.ssrc_key == LegDetails::SsrcKey::learned;
  const std::uint32_t ssrc_in_use = leg.keyed_ssrc;
  if (details.next_hop) legs_.remove(leg);
  const Route before = std::exchange(details.route, route);
  details.member = connection.member;

  if (before.peer != route.peer || before.nat != route.nat || before.rtcp_port != route.rtcp_port) {
    if (leg.peer.address != route.peer.address) details.path_mtu = {};
    if (details.next_hop && before.peer != route.peer) legs_.note_vacated(before.local_port, now_);
    leg.peer = route.peer;
    details.rtcp_peer = route.rtcp_peer();
    details.latch =
        details.rtcp_latch = {route.nat == Nat::off ? Latch::State::closed : Latch::State::open};
    egress_.next_hops().assign(leg, route.next_hop);
  } else if (route.nat != Nat::off && connection.is_update) {
    for (Latch* latch : {&details.latch, &details.rtcp_latch}) {
      if (latch->state != Latch::State::open) latch->state = Latch::State::reopened;
    }
  }
  if (connection.is_update || !details.signalled_at.is_set())
    details.signalled_at = CoarseInstant{now_};
  legs_.enter(leg);
  if (has_learned_ssrc && !route.ssrc && before.peer == route.peer) legs_.learn(leg, ssrc_in_use);
}

void Editor::disconnect(Leg& leg) noexcept {
  legs_.remove(leg);
  legs_.note_vacated(leg.local_port, now_);
  egress_.next_hops().assign(leg, nullptr);
}

void Editor::apply(const command::GrowTable& grow) noexcept {
  legs_.shard(grow.shard).move_to(grow.slots);
}

void Editor::apply(const command::Redirect& redirect) noexcept {
  legs_.redirect(redirect.shard, redirect.key, redirect.to_worker);
}

void Editor::apply(const command::ArrangeFloors& arrange) noexcept {
  const std::span floors{arrange.floors.begin(),
                         std::find(arrange.floors.begin(), arrange.floors.end(), nullptr)};
  Session& session = *arrange.session;
  floors_.drive(session, now_, [&](Step step) {
    session.arrange(arrange.scheme, floors, step);
    // T4 may have stopped the session since a new floor was opened, and missed that floor.
    if (session.stopped()) session.stop(floor::Cause::stopped, step);
  });
}

void Editor::apply(const command::StopSession& stop) noexcept {
  floors_.drive(*stop.session, now_,
                [&](Step step) { stop.session->stop(floor::Cause::stopped, step); });
  backlog_.cancel(*stop.session);
}

void Editor::apply(const command::SetCrisis& set) noexcept {
  floors_.drive(*set.session, now_,
                [&](Step step) { set.session->set_crisis(set.in_crisis, step); });
}

void Editor::apply(const command::PutFloor& put) noexcept {
  drive(*put.floor, [&](Step step) {
    put.is_new ? put.floor->open(put.settings, step) : put.floor->configure(put.settings);
  });
}

void Editor::apply(const command::StopFloor& stop) noexcept {
  drive(*stop.floor, [&](Step step) { stop.floor->stop(floor::Cause::stopped, step); });
}

void Editor::apply(const command::PutStream& put) noexcept {
  const std::uint32_t limit = put.packets_per_second_max;
  put.stream->dscp = put.dscp;
  put.stream->details->clock_rate = put.clock_rate;
  put.stream->media_interval_ns = limit == 0 ? 0 : std::nano::den / limit;
}

void Editor::apply(const command::RemoveStream& remove) noexcept {
  backlog_.cancel(*remove.stream);
}

void Editor::apply(const command::PutFloorLeg& put) noexcept {
  FloorLeg& leg = *put.leg;
  const bool is_new = leg.floor == nullptr;
  const Route& route = put.connection.route;
  const bool has_moved = !is_new && leg.details->route.peer != route.peer;
  leg.details->member = put.connection.member;
  if (route.local_port != 0) connect(leg, put.connection);
  leg.ssrc_source = put.ssrc_source;
  if (put.talker_ssrc && (put.ssrc_source == SsrcSource::signalling || !is_named_as_talker(leg)))
    leg.ssrc = *put.talker_ssrc;
  leg.mcptt = put.mcptt;
  if (leg.mcptt) leg.mcptt->terms = put.mcptt_terms;
  leg.floor = put.floor;
  if (route.local_port != 0) put_in_audience(leg, put);

  if (is_new) {
    leg.profile = put.profile;
    return put.floor->join(leg);
  }
  drive(*put.floor, [&](Step step) {
    put.floor->update(leg, put.profile, step);
    if (has_moved && !put.floor->session().participating) put.floor->tell_state(leg, step);
  });
}

void Editor::apply(const command::Greet& greet) noexcept {
  std::optional<wire::Request> request;
  if (greet.implicit_request) {
    request = wire::Request{.priority = static_cast<std::uint16_t>(*greet.implicit_request)};
  }
  Floor& floor = *greet.leg->floor;
  drive(floor, [&](Step step) { floor.greet(*greet.leg, request, step); });
}

void Editor::apply(const command::PartFloorLeg& part) noexcept {
  FloorLeg& leg = *part.leg;
  backlog_.forget(leg);
  leg.floor->audience.remove(leg);
  drive(*leg.floor, [&](Step step) { leg.floor->leave(leg, step); });
  leg.floor = nullptr;
  // Its member's record goes, so it must not be reported to have moved.
  leg.details->latch.state = Latch::State::closed;
  leg.may_move = false;
}

void Editor::apply(const command::Signal& signal) noexcept {
  egress_.send(*signal.leg, signal.session_ssrc, *signal.message);
}

void Editor::apply(const command::RemoveFloorLeg& remove) noexcept {
  if (remove.leg->floor) apply(command::PartFloorLeg{remove.leg});
  disconnect(*remove.leg);
}

void Editor::apply(const command::PutMediaLeg& put) noexcept {
  MediaLeg& leg = *put.leg;
  const bool was_listening_there =
      leg.place != Leg::not_listening && leg.details->route.peer == put.connection.route.peer;
  if (leg.stream) {
    count_copies(leg);
    last_heard(leg);  // While its floor is still the one that it talked on.
    leg.stream->count_payload_types(leg, -1);
  }
  connect(leg, put.connection);
  if (leg.floor && leg.floor != put.floor) prelude_.discard_from(leg);
  leg.stream = put.stream;
  leg.floor = put.floor;
  leg.participant = put.floor_leg;
  leg.needs_no_floor = put.needs_no_floor;
  leg.details->privacy = put.privacy;
  set_ptt_detector(leg, put);
  leg.counts_for_release = put.counts_for_release;
  leg.reaches_only_distinguished = put.reaches_only_distinguished;
  put.stream->set_distinguished(leg, put.is_distinguished);
  leg.details->copies_before = put.stream->relayed_for(leg);

  put.listens ? put.stream->audience.put(leg) : put.stream->audience.remove(leg);
  set_payload_types(leg, put);
  put.stream->count_payload_types(leg, +1);
  leg.is_video = put.is_video;
  rtcp_.configure(leg, put.rtcp, put.gets_reports, put.key_frame_request, now_);
  if (put.listens && !was_listening_there) rtcp_.note_new_viewer(leg, now_);
}

void Editor::apply(const command::RemoveMediaLeg& remove) noexcept {
  MediaLeg& leg = *remove.leg;
  backlog_.forget(leg);
  prelude_.discard_from(leg);
  leg.stream->set_distinguished(leg, false);
  if (leg.stream->last_talker == &leg) leg.stream->last_talker = nullptr;
  leg.stream->count_payload_types(leg, -1);
  leg.stream->audience.remove(leg);
  RtcpSender::forget(leg);
  disconnect(leg);
}

void Editor::apply(const command::Grant& grant) noexcept {
  Floor& floor = *grant.leg->floor;
  drive(floor, [&](Step step) { *grant.done = floor.grant(*grant.leg, step); });
}

void Editor::apply(const command::Revoke& revoke) noexcept {
  drive(*revoke.floor,
        [&](Step step) { *revoke.done = revoke.floor->revoke(floor::Cause::dispatcher, step); });
}

void Editor::apply(const command::ReadFloor& read) noexcept {
  const auto& queue = read.floor->queue();
  command::FloorStatus& status = *read.into;
  status = {read.floor->state(), member_of(read.floor->talker()), status.queue.first(queue.size())};
  std::transform(queue.begin(), queue.end(), status.queue.begin(),
                 [](const floor::Participant& waiting) { return member_of(&waiting); });
}

void Editor::apply(const command::ReadLeg& read) noexcept {
  LegDetails& details = *read.leg->details;
  read.leg->kind == Leg::Kind::media ? count_copies(static_cast<MediaLeg&>(*read.leg))
                                     : count_copies(static_cast<FloorLeg&>(*read.leg));
  const CoarseInstant heard = std::max(last_heard(*read.leg), details.rtcp_heard_at);
  const bool has_mac = next_hop_of(details, details.latch) != Mac{};
  *read.into = {read.leg->peer,
                details.route.rtcp_mux ? read.leg->peer : details.rtcp_peer,
                details.latch.state == Latch::State::open,
                details.ptt && details.ptt->has_fallen_back_to_dtmf(),
                has_mac ? Reachability::known : details.next_hop->reachability,
                details.counts,
                details.path_mtu.at(now_),
                heard.is_set() ? std::optional{heard.age_at(now_)} : std::nullopt,
                details.signalled_at.age_at(now_)};
}

void Editor::apply(const command::SetNextHop& set) noexcept {
  Leg& leg = *set.leg;
  const bool is_there = leg.peer.address == set.at;
  egress_.next_hops().assign(leg, is_there ? set.next_hop : leg.details->route.next_hop);
  if (is_there) leg.details->latch.via = {};
  renew_header(leg);
}

void Editor::apply(const command::SetCapture& set) noexcept { egress_.tap().set(set.capture); }

void Editor::apply(const command::Shed& shed) noexcept { floors_.congestion().order(shed.up_to); }

void Editor::apply(const command::SetNeighbour& set) noexcept {
  egress_.next_hops().update(*set.neighbour, set.reachability, set.mac);
}

void Editor::apply(const command::Probe& probe) noexcept {
  if (probe.target == setup_.host.ipv6) {
    egress_.transmitter().compose(
        [&](std::uint8_t* frame) { return net::write_listener_report(setup_.host, frame); });
  }
  egress_.transmitter().compose(
      [&](std::uint8_t* frame) { return net::write_probe(setup_.host, probe.target, frame); });
}

void Editor::apply(const command::RepeatState& repeat) noexcept {
  drive(*repeat.floor, [&](Step step) { repeat.floor->repeat_state(step); });
}

}  // namespace burst::relay
