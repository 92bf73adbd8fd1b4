// Whole frames into two real workers. The rig checks each frame that comes out, and at the end of
// a scene that every frame was accounted for and every mbuf is back.
//
// An input is a row of steps: an octet of Flags, two of size, and an untagged frame.
#include "tests/fuzz/mixed_session.hpp"
#include "tests/fuzz/repair.hpp"
#include "tests/fuzz/target.hpp"
#include "tests/support/rig.hpp"

namespace burst::test {
namespace {

// The high four bits are the time that passes first: n * n * n milliseconds.
enum Flags : std::uint8_t { repaired = 1, second_queue = 2, other_tagging = 4, same_burst = 8 };

constexpr std::size_t step_header_size = 3;
constexpr std::uint16_t vlan = 100;
constexpr unsigned inputs_per_scene = 100, scenes_per_link = 12;

constexpr std::array<std::string_view, 4> session_kinds{
    "",
    R"("floors": {"main": {"timers_ms": {"t2": 3000}, "unconfirmed_start": true}},)",
    R"("streams": {"audio": {"kind": "video", "max_packets_per_s": 2}},)",
    R"("floors": {"main": {"timers_ms": {"t1": 0, "t2": 0}, "participant_count": true}},)",
};

// Making a session costs far more than a frame does, so one lasts for many inputs.
class Stage {
 public:
  Rig& next_input() {
    if (inputs_++ % inputs_per_scene == 0) change_scene();
    return *rig_;
  }
  const std::vector<Datagram>& traffic() const { return traffic_; }

  // Each scene's session gets other ports. Inputs name those of the first.
  void readdress(Octets& frame) const {
    if (frame.size() < 42) return;
    const std::size_t at = frame[14] >> 4 == 6 ? 56 : 36;
    for (std::size_t n = 0; n < traffic_.size() && at + 2 <= frame.size(); ++n) {
      if (load_be16(&frame[at]) != first_traffic_[n].to.port) continue;
      return store_be16(&frame[at], traffic_[n].to.port);
    }
  }

 private:
  void change_scene() {
    if (rig_) rig_->close();
    if (scenes_ % scenes_per_link == 0) {
      RigOptions options = dual_stack();
      options.network.vlan = scenes_ / scenes_per_link % 2 * vlan;
      rig_.emplace(options);
    }
    const std::string session = mixed_session(9, session_kinds[scenes_++ % session_kinds.size()]);
    const Answer answer = rig_->call("PUT", "/v1/sessions/s", session);
    require(answer.status() == 201, answer.response().body.c_str());
    traffic_ = mixed_traffic(answer);
    if (first_traffic_.empty()) first_traffic_ = traffic_;
  }

  std::optional<Rig> rig_;
  std::vector<Datagram> first_traffic_;
  std::vector<Datagram> traffic_;
  unsigned inputs_ = 0;
  unsigned scenes_ = 0;
};

Stage& stage() {
  static Stage one;
  return one;
}

void add_step(Octets& input, const Octets& frame) {
  input.insert(input.end(), {0x20 | repaired, 0, 0});
  store_be16(&input[input.size() - 2], frame.size());
  input.insert(input.end(), frame.begin(), frame.end());
}

std::vector<Octets> link_frames(const Rig& rig) {
  const IpAddress peer = ip("10.0.1.1"), peer6 = ip("2001:db8::11");
  return {frame_of(Arp{Arp::request, peer, rig.address()}),
          frame_of(Arp{Arp::reply, peer, rig.address()}),
          frame_of(Discovery{Discovery::solicitation, peer6, rig.address6(), rig.address6()}),
          frame_of(Discovery{Discovery::advertisement, peer6, rig.address6(), peer6}),
          ping_frame(peer, rig.address(), {1, 2, 3}),
          ping_frame(peer6, rig.address6(), {1, 2, 3}),
          listener_query_frame(2)};
}

}  // namespace

std::vector<Octets> fuzz_seeds() {
  constexpr std::size_t steps_per_seed = 4;
  const Rig& rig = stage().next_input();
  std::vector<Octets> seeds;
  for (std::size_t n = 0; const Datagram& datagram : stage().traffic()) {
    if (n++ % steps_per_seed == 0) seeds.emplace_back();
    add_step(seeds.back(), frame_of(datagram));
  }
  for (const Octets& frame : link_frames(rig)) add_step(seeds.emplace_back(), frame);
  for (const Datagram& inbound : stage().traffic()) {
    const Octets large = frame_of(Datagram{inbound.to, inbound.from, Octets(1400)});
    const Bytes headers = Bytes{large}.first(large.size() - 1400);
    Datagram voice = inbound;
    voice.payload.resize(1440);
    add_step(seeds.emplace_back(),
             packet_too_big_frame(inbound.from.address, inbound.to.address, headers, 1280));
    add_step(seeds.back(), frame_of(voice));
  }
  return seeds;
}

void fuzz(Bytes input) {
  constexpr std::size_t tag_offset = 12;
  Rig& rig = stage().next_input();
  while (input.size() >= step_header_size) {
    const unsigned flags = input[0], pause = flags >> 4;
    const std::size_t size =
        std::min<std::size_t>(load_be16(&input[1]), input.size() - step_header_size);
    const Bytes given = input.subspan(step_header_size, size);
    input = input.subspan(step_header_size + size);

    Octets frame{given.begin(), given.end()};
    if (flags & repaired) {
      stage().readdress(frame);
      repair(frame);
    }
    if ((rig.options.network.vlan != 0) != bool(flags & other_tagging) && size >= tag_offset) {
      frame = tagged(frame, vlan);
    }
    rig.skip(std::chrono::milliseconds{pause * pause * pause});
    rig.inject(frame, flags & second_queue ? 1 : 0);
    if (!(flags & same_burst)) rig.settle();
  }
  rig.settle();
  rig.take_sent();
}

}  // namespace burst::test
