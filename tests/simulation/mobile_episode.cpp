#include "tests/simulation/mobile_episode.hpp"

#include <deque>

#include "tests/simulation/carrier_nat.hpp"
#include "tests/simulation/mobile_phone.hpp"
#include "tests/simulation/network.hpp"
#include "tests/simulation/step.hpp"
#include "tests/support/rig.hpp"

namespace burst::simulation {
namespace {

using namespace std::chrono_literals;
using relay::Nat;
using Phone = MobilePhone;

constexpr unsigned group_count = 3;
constexpr Duration churn = 30s;
// A phone that missed the end of its call sends for so long, and then the network delays that.
constexpr unsigned lingers_ms = 6000;
constexpr auto quarantine = std::chrono::seconds{(lingers_ms + Network::straggler_ms) / 1000 + 1};

test::RigOptions mobile_options() {
  test::RigOptions options = test::dual_stack(test::with_the_fewest_ports());
  options.network.port_quarantine = quarantine;
  return options;
}

class MobileEpisode {
 public:
  MobileEpisode(std::uint64_t seed, MobileTally& tally) : tally_{tally}, dice_{seed} {}

  Instant now() const { return agenda_.now(); }

  void run() {
    // With one shard for all, every port is soon wanted again.
    const bool share_a_shard = dice_.percent(70);
    for (std::uint32_t ssrc = 1; session_ssrcs_.size() < group_count; ++ssrc) {
      if (share_a_shard && shard_of_ssrc(ssrc) != shard_of_ssrc(1)) continue;
      call("PUT", fmt::format("/v1/sessions/{}", session_ssrcs_.size()),
           fmt::format(R"({{"ssrc": {}, "floors": {{"main": {{"timers_ms":
                          {{"t1": 1000, "t2": 2000, "t3": 0, "t4": 0, "t9": 0}}}}}}}})",
                       ssrc));
      session_ssrcs_.push_back(ssrc);
    }
    while (phones_.size() < usual_size_) join();
    signal();
    agenda_.run_for(churn);
    recover();
    for (unsigned group = 0; group < group_count; ++group) require_all_hear(group);
    rig_.close();
  }

 private:
  // One act of the application server, or of the NAT.
  void signal() {
    if (network_.healed()) return;
    const std::vector<Phone*> present = members();
    if (dice_.below(2 * usual_size_) >= present.size()) {
      join();
    } else if (Phone& phone = *present[dice_.below(present.size())]; dice_.percent(70)) {
      leave(phone);
    } else {
      dice_.percent(50) ? update(phone) : hand_over(phone);
    }
    if (dice_.one_in(3)) remap(phones_[phones_.size() - 1 - dice_.below(usual_size_)]);
    agenda_.after(dice_.ms(20, 300), [this] { signal(); });
  }

  void join() {
    Phone& phone =
        phones_.emplace_back(phones_.size(), dice_.below(group_count), public_address(), dice_);
    put(phone);
    ++tally_.members;
    const bool is_reused = vacated_.contains({phone.address, phone.relay[Phone::rtp].port});
    tally_.ports_reused += is_reused && phone.nat != Nat::off;
    // Until it sends, a straggler has its place to itself.
    agenda_.after(dice_.ms(1, 2000), [this, &phone] { tick(phone); });
  }

  void leave(Phone& phone) {
    call("DELETE", phone.path());
    phone.is_member = false;
    phone.falls_silent_at = now() + (dice_.percent(70) ? dice_.ms(0, lingers_ms) : 0ms);
    vacated_.emplace(phone.signalled_address, phone.relay[Phone::rtp].port);
  }

  void update(Phone& phone) {
    ++phone.updates;
    put(phone);
  }

  // As from Wi-Fi to the mobile network.
  void hand_over(Phone& phone) {
    phone.address = phone.signalled_address = public_address();
    remap(phone);
    update(phone);
  }

  IpAddress public_address() {
    return test::ip(
        dice_.one_of({"198.51.100.7", "198.51.100.7", "198.51.100.8", "2001:db8:7::1"}));
  }

  void put(Phone& phone) {
    for (unsigned socket = 0; socket < Phone::socket_count && phone.listens_as_signalled();
         ++socket) {
      nat_.forward(phone.signalled(socket), {phone.number, socket});
    }
    const test::Answer answer = call("PUT", phone.path(), phone.document());
    const Endpoint audio = control::parse_endpoint(answer["/relay/streams/audio/address"]).value();
    phone.relay = {audio, Endpoint{audio.address, static_cast<std::uint16_t>(audio.port + 1)},
                   control::parse_endpoint(answer["/relay/floors/main/address"]).value()};
  }

  // An IPv6 phone changes its address instead, if it has what it takes to be followed.
  void remap(Phone& phone) {
    if (!phone.address.is_ipv4() && is_followed(phone) && phone.signals_ssrc) {
      phone.address.octets[15] = dice_.between(1, 4);
    }
    for (unsigned socket = 0; socket < Phone::socket_count; ++socket)
      nat_.forget({phone.number, socket});
    phone.has_been_remapped = true;
    ++tally_.remappings;
  }

  static bool is_followed(const Phone& phone) {
    return phone.nat == Nat::follow && !phone.has_only_bare_keep_alives;
  }

  void tick(Phone& phone) {
    if (now() >= phone.falls_silent_at) return;
    for (unsigned socket = 0; socket < Phone::socket_count; ++socket) {
      if (dice_.percent(50)) send(phone, socket, phone.keep_alive(socket, dice_));
    }
    if (!network_.healed()) {
      if (dice_.one_in(10)) send(phone, Phone::floor, phone.floor_request());
      if (dice_.one_in(2)) send(phone, Phone::rtp, test::rtp_packet(phone.ssrc(), 1));
    }
    agenda_.after(dice_.ms(100, 400), [this, &phone] { tick(phone); });
  }

  Endpoint source_of(const Phone& phone, unsigned socket) {
    if (phone.nat == Nat::off && !phone.has_been_remapped) return phone.signalled(socket);
    return nat_.translate({phone.number, socket}, phone.address, phone.relay[socket].port);
  }

  void send(const Phone& phone, unsigned socket, test::Octets payload) {
    network_.carry([this, &phone,
                    datagram = test::Datagram{source_of(phone, socket), phone.relay[socket],
                                              std::move(payload)}] {
      tally_.stragglers += !phone.is_member;
      arrive(datagram);
    });
  }

  void arrive(const test::Datagram& datagram) {
    ++tally_.datagrams;
    catch_up();
    rig_.inject(test::frame_of(datagram), dice_.below(rig_.options.workers));
    judge();
  }

  test::Answer call(std::string method, std::string path, std::string body = {}) {
    ++tally_.api_calls;
    catch_up();
    test::Answer answer = rig_.call(std::move(method), std::move(path), std::move(body));
    insist(answer.status() < 300,
           ("the API accepts, and does not say " + answer.response().body).c_str());
    judge();
    return answer;
  }

  void catch_up() {
    rig_.skip(now() - std::exchange(relay_time_, now()));
    judge();
  }

  // What a frame carries shows its group: media has its talker's SSRC, and the rest the session's.
  void judge() {
    rig_.settle();
    for (const test::SentFrame& frame : rig_.take_sent()) {
      const auto socket = nat_.admit(frame.to, frame.from.port);
      if (!socket) continue;
      Phone& phone = phones_[socket->phone];
      const bool is_media = frame.kind == test::SentFrame::Kind::media;
      const std::uint32_t ssrc = load_be32(&frame.payload[is_media ? 8 : 4]);
      const Phone* const talker = is_media ? &phones_.at(ssrc - Phone::first_ssrc) : nullptr;
      const bool is_its_group =
          talker ? talker->group == phone.group : ssrc == session_ssrcs_[phone.group];
      require(!talker || talker->is_member, "nobody is heard after leaving",
              talker ? *talker : phone);
      require(phone.is_member && is_its_group, "nobody hears a group that it is not in", phone);
      ++phone.received[socket->index];
      ++tally_.frames_heard;
    }
  }

  // `follow` must recover by itself. The other learning modes are promised that after an update.
  void recover() {
    network_.heal();
    agenda_.run_for(std::chrono::milliseconds{Network::straggler_ms});
    for (Phone* phone : members()) {
      if (phone->has_been_remapped && !is_followed(*phone)) update(*phone);
    }
    agenda_.run_for(quarantine);
  }

  void require_all_hear(unsigned group) {
    std::vector<Phone*> present = members();
    std::erase_if(present, [&](const Phone* phone) { return phone->group != group; });
    const auto talker =
        std::ranges::find_if(present, [](const Phone* phone) { return phone->nat != Nat::off; });
    if (talker == present.end() || present.size() < 2) return;
    for (Phone* phone : present) phone->received = {};
    call("POST", fmt::format("/v1/sessions/{}/floors/main/grant", group),
         fmt::format(R"({{"member": "{}"}})", (*talker)->number));
    arrive({source_of(**talker, Phone::rtp), (*talker)->relay[Phone::rtp],
            test::rtp_packet((*talker)->ssrc(), 2)});
    for (const Phone* phone : present) {
      require(phone->received[Phone::floor] > 0, "after healing, floor messages reach every member",
              *phone);
      require(phone == *talker || phone->received[Phone::rtp] == 1,
              "after healing, every listener hears", *phone);
      tally_.followed += phone->has_been_remapped && is_followed(*phone);
    }
  }

  std::vector<Phone*> members() {
    std::vector<Phone*> present;
    for (Phone& phone : phones_) {
      if (phone.is_member) present.push_back(&phone);
    }
    return present;
  }

  static void require(bool holds, const char* rule, const Phone& about) {
    if (holds) return;
    throw std::logic_error{fmt::format("{} (member {} of group {}, nat {})", rule, about.number,
                                       about.group, name_of(about.nat))};
  }

  MobileTally& tally_;
  Dice dice_;
  const unsigned usual_size_ = dice_.between(6, 24);
  Agenda agenda_;
  Network network_{agenda_, dice_};
  CarrierNat nat_{dice_};
  test::Rig rig_{mobile_options()};
  Instant relay_time_{};
  std::vector<std::uint32_t> session_ssrcs_;
  std::deque<Phone> phones_;  // By number. Those who have left stay in it.
  std::set<std::pair<IpAddress, std::uint16_t>> vacated_;
};

}  // namespace

void run_mobile_episode(std::uint64_t seed, MobileTally& tally) {
  MobileEpisode episode{seed, tally};
  run_telling_the_time(episode);
}

}  // namespace burst::simulation
