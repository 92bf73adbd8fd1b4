#include "tools/gen/ledger.hpp"

#include "burst/wire/rtcp.hpp"

namespace burst::gen {

Ledger::Ledger(const Flows& flows, std::size_t packet_size, net::Host host, Relay relay)
    : host_{host}, relay_{relay}, outgoing_(packet_size), original_{outgoing_} {
  host_.accepts_unfinished_checksums &= relay == Relay::foreign;
  for (const Flow& flow : flows) {
    for (const Listener& listener : flow.listeners) ears_.push_back({listener});
  }
  std::span<Ear> rest{ears_};
  for (const Flow& flow : flows) {
    const std::span<Ear> ears = rest.first(flow.listeners.size());
    rest = rest.subspan(ears.size());
    std::ranges::sort(ears, {}, [](const Ear& ear) { return ear.listener.own_port; });
    talkers_.push_back({{flow.ssrc, flow.payload_type}, flow.media.relay.address, ears});
  }
}

void Ledger::begin_trial() noexcept {
  trial_serial_ = next_serial_;
  tally_ = {};
}

Ledger::Packet Ledger::next_packet(Instant now) noexcept {
  const std::uint64_t serial = next_serial_++;
  const std::size_t flow = serial % talkers_.size();
  write_test_packet(outgoing_, talkers_[flow].voice, serial / talkers_.size(), {serial, now});
  tally_.expected += talkers_[flow].ears.size();
  return {flow, outgoing_};
}

void Ledger::check(const net::Frame& copy, Instant now) noexcept {
  const Bytes payload = copy.payload();
  if (wire::is_rtcp(payload)) return;
  const bool is_same = original_.talker && std::ranges::equal(payload, original_.bytes);
  const bool has_checksum = load<std::uint16_t>(&copy.body[net::udp::checksum]) != 0;
  const bool is_intact = (is_same || recall_original_of(payload)) &&
                         net::udp_checksum_holds(copy, original_.sum, host_) &&
                         (has_checksum || relay_ == Relay::foreign);
  Ear* const ear = is_intact ? ear_of(copy) : nullptr;
  if (!ear) {
    ++tally_.corrupt;
  } else if (original_.stamp.serial >= trial_serial_ && is_news(*ear, original_.round)) {
    ++tally_.received;
    tally_.latency.add(now - original_.stamp.sent);
  }
}

bool Ledger::recall_original_of(Bytes payload) noexcept {
  original_.talker = nullptr;
  if (payload.size() != original_.bytes.size()) return false;
  const Stamp stamp = stamp_of(payload);
  if (stamp.serial >= next_serial_) return false;

  const Talker& talker = talkers_[stamp.serial % talkers_.size()];
  const std::uint64_t round = stamp.serial / talkers_.size();
  write_test_packet(original_.bytes, talker.voice, round, stamp);
  if (relay_ == Relay::foreign) {
    std::copy_n(payload.begin(), wire::rtp_fixed_header_size, original_.bytes.begin());
  }
  if (!std::ranges::equal(payload, original_.bytes)) return false;
  original_.sum = net::sum_of(payload);
  original_.stamp = stamp;
  original_.round = static_cast<std::uint32_t>(round);
  original_.talker = &talker;
  original_.next_ear = 0;
  return true;
}

Ledger::Ear* Ledger::ear_of(const net::Frame& copy) noexcept {
  const auto port_of = [](const Ear& ear) { return ear.listener.own_port; };
  const std::span<Ear> ears = original_.talker->ears;
  std::size_t at = original_.next_ear;
  if (at == ears.size() || port_of(ears[at]) != copy.local_port) {
    at = std::ranges::lower_bound(ears, copy.local_port, {}, port_of) - ears.begin();
    if (at == ears.size() || port_of(ears[at]) != copy.local_port) return nullptr;
  }
  original_.next_ear = at + 1;
  const std::uint16_t relay_port = ears[at].listener.relay_port;
  const bool from_its_port = copy.source == Endpoint{original_.talker->relay, relay_port};
  return relay_port == 0 || from_its_port ? &ears[at] : nullptr;
}

// A copy that is too late to be told from a duplicate stays lost.
bool Ledger::is_news(Ear& ear, std::uint32_t round) noexcept {
  constexpr std::uint32_t window = 64;
  if (static_cast<std::int32_t>(round - ear.next_round) >= 0) {
    const std::uint32_t advance = round - ear.next_round + 1;
    ear.heard = (advance < window ? ear.heard << advance : 0) | 1;
    ear.next_round = round + 1;
    return true;
  }
  const std::uint32_t age = ear.next_round - 1 - round;
  const std::uint64_t bit = age < window ? std::uint64_t{1} << age : 0;
  if (ear.heard & bit) {
    ++tally_.duplicated;
    return false;
  }
  ++tally_.reordered;
  ear.heard |= bit;
  return bit != 0;
}

}  // namespace burst::gen
