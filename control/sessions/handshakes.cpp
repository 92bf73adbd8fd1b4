#include "control/sessions/handshakes.hpp"

namespace burst::control {
namespace {

constexpr unsigned repeats_per_advance = 256;

auto key_of(const Endpoint& peer) { return std::pair{peer.address, peer.port}; }

wire::Disconnect disconnect_from(const PreEstablished& call) {
  return {call.session_identity, call.session_type};
}

// From 1, or 0 if the member's SDP has no such line.
std::uint8_t line_number(const MemberSpec& member, std::string_view media) {
  for (std::size_t n = 0; member.sdp && n < member.sdp->lines.size(); ++n) {
    const DialogLine& line = member.sdp->lines[n];
    if (line.media == media && !line.name.empty()) return static_cast<std::uint8_t>(n + 1);
  }
  return 0;
}

wire::Connect connect_to(const PreEstablished& call, const MemberSpec& member) {
  return {call.inviter_uri,
          call.inviter_name,
          call.session_identity,
          call.group_name,
          call.group_uri,
          call.session_type,
          call.manual_answer_override,
          line_number(member, "audio"),
          line_number(member, "application")};
}

}  // namespace

const FloorEnd* Handshakes::carrier_of(const MemberSpec& member) {
  return member.pre_established && !member.floors.empty() ? &member.floors.front() : nullptr;
}

bool Handshakes::is_parting(const LegRecord& leg, const MemberPlan& member) {
  const FloorEnd* const carrier = member.spec ? nullptr : carrier_of(*member.present->spec);
  return carrier && &leg == &member.present->leg_of(*carrier);
}

Handshakes::Open::iterator Handshakes::open(const SessionRecord& session,
                                            const MemberRecord& member, const LegRecord& leg) {
  const FloorSpec* const floor = find_named(session.spec.floors, carrier_of(*member.spec)->name);
  const floor::Period t15 = (floor ? floor->settings.timers : floor::Timers{}).repeat_until_ack;
  const bool is_mcptt = member.spec->protocol == wire::Dialect::mcptt;
  const auto call = std::make_shared<const PreEstablished>(*member.spec->pre_established);
  forget(leg);
  Handshake handshake{.session = std::string{session.name},
                      .member = std::string{member.name},
                      .worker = session.worker,
                      .session_ssrc = session.spec.ssrc.value(),
                      .peer = leg.route.peer,
                      .interval = is_mcptt ? 2 * t15 : t15,  // T55 and T56 are 2 s by default.
                      .call = call,
                      .message = disconnect_from(*call),
                      .is_mcptt = is_mcptt,
                      .repeats_max = is_mcptt ? mcptt_repeats_max : poc_repeats_max};
  // With the timer off the message is sent once, and the default is how long its Ack may take.
  if (t15 == floor::Period::zero()) {
    handshake.interval = floor::Timers{}.repeat_until_ack;
    handshake.repeats_max = 0;
  }
  return open_.emplace(leg.leg.get(), std::move(handshake)).first;
}

void Handshakes::connect(const SessionRecord& session, const MemberRecord& member, Parcel& parcel) {
  const LegRecord& leg = member.leg_of(*carrier_of(*member.spec));
  // A late Disconnect from the client's last call would end this one.
  for (auto last = parting_.end();
       (last = parting_.find(key_of(leg.route.peer))) != parting_.end();) {
    close(open_.find(last->second), "disconnected", "replaced");
  }
  const auto entry = open(session, member, leg);
  entry->second.message = connect_to(*entry->second.call, *member.spec);
  send(entry, parcel);
}

void Handshakes::disconnect(const SessionRecord& session, const MemberRecord& member, LegRecord leg,
                            Parcel& parcel) {
  const auto entry = open(session, member, leg);
  parting_.emplace(key_of(leg.route.peer), entry->first);
  entry->second.parted = std::move(leg);
  send(entry, parcel);
}

void Handshakes::forget(const LegRecord& leg) {
  const auto entry = open_.find(leg.leg.get());
  if (entry == open_.end()) return;
  agenda_.erase({entry->second.due, entry->first});
  open_.erase(entry);
}

void Handshakes::forget(const SessionRecord& session) {
  for (const auto& [name, member] : session.members) {
    if (const FloorEnd* carrier = carrier_of(*member.spec)) forget(member.leg_of(*carrier));
  }
}

void Handshakes::forget_all() {
  while (!open_.empty()) erase(open_.begin());
}

void Handshakes::send(Open::iterator entry, Parcel& parcel) {
  Handshake& handshake = entry->second;
  const auto message = std::make_shared<wire::FloorMessage>(handshake.message);
  parcel.commands.emplace_back(relay::command::Signal{
      static_cast<const relay::FloorLeg*>(entry->first), handshake.session_ssrc, message.get()});
  parcel.kept.insert(parcel.kept.end(), {message, handshake.call});
  handshake.due = now_ + handshake.interval;
  agenda_.emplace(handshake.due, entry->first);
}

// In MCPTT a Connect that the client refuses is answered by Disconnect.
void Handshakes::withdraw_connect(Open::iterator entry) {
  Handshake& handshake = entry->second;
  agenda_.erase({handshake.due, entry->first});
  handshake.message = disconnect_from(*handshake.call);
  handshake.repeats = 0;
  Parcel parcel;
  send(entry, parcel);
  courier_.send(handshake.worker, relay::Lane::sessions, std::move(parcel));
}

void Handshakes::tell(const Handshake& handshake, std::string_view verb, std::string_view cause) {
  events_.append({"member", verb, handshake.session, handshake.member, {}, cause});
}

void Handshakes::close(Open::iterator entry, std::string_view verb, std::string_view cause) {
  tell(entry->second, verb, cause);
  erase(entry);
}

void Handshakes::erase(Open::iterator entry) {
  Handshake& handshake = entry->second;
  agenda_.erase({handshake.due, entry->first});

  if (handshake.parted.leg) {
    auto same_peer = parting_.lower_bound(key_of(handshake.peer));
    while (same_peer->second != entry->first) ++same_peer;
    parting_.erase(same_peer);
    ports_.release(handshake.parted.route);
    ports_.commit();
    tables_.remove(handshake.parted.route, handshake.worker);

    Parcel parcel{{relay::command::RemoveFloorLeg{
        static_cast<relay::FloorLeg*>(handshake.parted.leg.get())}}};
    parcel.keep_until_applied(std::move(handshake.parted));
    courier_.send(handshake.worker, relay::Lane::sessions, std::move(parcel));
  }
  open_.erase(entry);
}

void Handshakes::on_ack(const relay::AckReport& report) {
  const auto entry = open_.find(report.leg);
  if (entry == open_.end()) return;
  const bool connects = entry->second.connects(), is_mcptt = entry->second.is_mcptt;
  if (!is_mcptt && connects != (report.ack.message == wire::Acknowledged::connect)) return;

  if (!connects) return close(entry, "disconnected", "acknowledged");
  if (report.ack.reason == wire::AckReason::accepted) {
    return close(entry, "connected", "acknowledged");
  }
  tell(entry->second, "not_connected",
       report.ack.reason == wire::AckReason::busy ? "busy" : "refused");
  is_mcptt ? withdraw_connect(entry) : erase(entry);
}

void Handshakes::advance(Instant now) {
  now_ = now;
  for (unsigned n = 0; n < repeats_per_advance && !agenda_.empty(); ++n) {
    if (agenda_.begin()->first > now) return;
    const auto entry = open_.find(agenda_.extract(agenda_.begin()).value().second);
    Handshake& handshake = entry->second;
    if (handshake.repeats++ == handshake.repeats_max) {
      close(entry, handshake.connects() ? "not_connected" : "disconnected", "no_answer");
      continue;
    }
    Parcel parcel;
    send(entry, parcel);
    courier_.send(handshake.worker, relay::Lane::sessions, std::move(parcel));
  }
}

}  // namespace burst::control
