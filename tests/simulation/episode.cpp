#include "tests/simulation/episode.hpp"

#include "burst/limits.hpp"
#include "tests/simulation/handset.hpp"

namespace burst::simulation {
namespace {

using namespace std::chrono_literals;
using Kind = Stimulus::Kind;

constexpr unsigned session_count = 3;
constexpr Duration storm = 30s;
constexpr Duration clock_period = 20ms;

struct Call {
  Roster roster;
  const unsigned usual_size;
  std::deque<Handset> handsets;  // By member number.
};

void take_addresses(Member& member, const test::Answer& answer, const std::string& prefix) {
  const auto address = [&](std::string_view kind, unsigned number) {
    const std::string text = answer[fmt::format("{}/relay/{}/{}/address", prefix, kind, number)];
    return control::parse_endpoint(text).value_or(Endpoint{});
  };
  for (unsigned n = 0; n < floors_max; ++n) member.relay_for_floor[n] = address("floors", n);
  for (unsigned n = 0; n < streams_max; ++n) member.relay_for_stream[n] = address("streams", n);
}

std::string path_of(const Member& member) { return fmt::format("/members/{}", member.number); }

class Episode {
 public:
  Episode(std::uint64_t seed, Tally& tally) : tally_{tally}, dice_{seed} {}

  Instant now() const { return agenda_.now(); }

  void run() {
    // Now and then one session is too large for a worker to serve in one turn.
    open(dice_.one_in(40) ? fan_out_slice + 20 : dice_.between(6, 20));
    while (calls_.size() < session_count) open(dice_.between(2, 12));
    keep_time();
    agenda_.run_for(storm);
    compare_status();
    recover();
    compare_status();
    relay_.close();
    tally_.time += now().time_since_epoch();
  }

 private:
  void open(unsigned size) {
    Call& call = calls_.emplace_back(Call{Roster(calls_.size(), size, dice_), size});
    Roster& roster = call.roster;
    relay_.watch(roster);
    relay_.call(roster, {Kind::other}, "PUT", "", roster.document(), [&](const auto& answer) {
      for (Member& member : roster.members) equip(call, member, answer, path_of(member));
    });
  }

  void equip(Call& call, Member& member, const test::Answer& answer, const std::string& prefix) {
    take_addresses(member, answer, prefix);
    call.handsets.emplace_back(World{dice_, agenda_, network_, relay_}, call.roster, member);
    ++tally_.members;
  }

  void pass_on(const Roster& roster, Delivery& delivery) {
    Handset& handset = calls_[roster.number].handsets[delivery.to->number];
    network_.carry([&handset, sent = std::make_shared<Delivery>(std::move(delivery))] {
      handset.hear(*sent);
    });
  }

  void keep_time() {
    relay_.advance_to(now());
    if (!network_.healed() && dice_.one_in(8)) signal(calls_[dice_.below(calls_.size())]);
    agenda_.after(clock_period, [this] { keep_time(); });
  }

  // One act of the application server or of its dispatcher.
  void signal(Call& call) {
    Roster& roster = call.roster;
    const unsigned floor = dice_.below(roster.floors);
    Member* const member = pick(roster, floor);
    if (!member) return join(call, floor);
    switch (dice_.below(8)) {
      case 0:
      case 1:
      case 2:
        return dice_.below(2 * call.usual_size) < roster.seated_on(0) ? leave(roster, *member)
                                                                      : join(call, floor);
      case 3: return toggle_hold(roster, *member);
      case 4: return change_priority(roster, *member, floor);
      case 5: return grant(roster, *member, floor);
      case 6: return revoke(roster, floor);
      default: return rebind(roster);
    }
  }

  // Most can go wrong with the talker and with those who wait, so they are picked more often.
  Member* pick(Roster& roster, unsigned number) {
    const FloorOracle::Floor& floor = relay_.oracle(roster).floor(number);
    if (floor.talker.member && dice_.one_in(5)) return &roster.members[floor.talker.member->number];
    if (!floor.queue.empty() && dice_.one_in(4)) {
      return &roster.members[floor.queue[dice_.below(floor.queue.size())].member->number];
    }
    std::vector<Member*> seated;
    for (Member& member : roster.members) {
      if (member.present && member.seats[number]) seated.push_back(&member);
    }
    return seated.empty() ? nullptr : seated[dice_.below(seated.size())];
  }

  void join(Call& call, unsigned floor) {
    Member& member = call.roster.add_member(dice_);
    const bool requests = member.seats[floor] && dice_.one_in(3);
    if (requests) member.seats[floor]->requests_on_joining = true;
    relay_.call(call.roster, {requests ? Kind::request : Kind::other, &member, floor}, "PUT",
                path_of(member), member.document(),
                [&](const auto& answer) { equip(call, member, answer, ""); });
  }

  void leave(Roster& roster, Member& member) {
    member.present = false;
    relay_.call(roster, {Kind::leave, &member}, "DELETE", path_of(member));
  }

  void toggle_hold(Roster& roster, Member& member) {
    member.hold = !member.hold;
    relay_.call(roster, {Kind::other}, "PUT", path_of(member), member.document());
  }

  void change_priority(Roster& roster, Member& member, unsigned floor) {
    member.seats[floor]->max_priority = dice_.between(listen_only, pre_emptive);
    relay_.call(roster, {Kind::new_priority, &member, floor}, "PUT", path_of(member),
                member.document());
  }

  void grant(Roster& roster, const Member& member, unsigned floor) {
    if (member.seats[floor]->max_priority == listen_only) return;
    relay_.call(roster, {Kind::grant, &member, floor}, "POST",
                fmt::format("/floors/{}/grant", floor),
                fmt::format(R"({{"member": "{}"}})", member.number));
  }

  void revoke(Roster& roster, unsigned floor) {
    relay_.call(roster, {Kind::revoke, nullptr, floor}, "POST",
                fmt::format("/floors/{}/revoke", floor));
  }

  void rebind(Roster& roster) {
    if (roster.floor_of_stream.size() <= rebindable_stream || !dice_.one_in(3)) return;
    const unsigned floor = dice_.below(roster.floors);
    if (!roster.carries_rtp(floor)) return;
    roster.floor_of_stream[rebindable_stream] = floor;
    relay_.call(
        roster, {Kind::other}, "PATCH", "",
        fmt::format(R"({{"streams": {{"{}": {{"floor": "{}"}}}}}})", rebindable_stream, floor));
  }

  // Nobody presses any more. The floor oracle lets nobody out of a queue without a reason, so an
  // empty queue means that all who still wanted the floor have had it.
  void recover() {
    network_.heal();
    Duration patience{};
    for (const Call& call : calls_) {
      const Roster& roster = call.roster;
      for (unsigned floor = 0; floor < roster.floors; ++floor) {
        tally_.waiting_at_healing += relay_.oracle(roster).floor(floor).queue.size();
        patience +=
            (roster.seated_on(floor) + 1) *
            (roster.end_of_media + std::max(roster.stop_talking, roster.floor_time) + roster.grace);
      }
    }
    agenda_.run_for(std::chrono::milliseconds{Network::straggler_ms});
    const Instant deadline = now() + patience;
    while (const char* const owed = unmet_promise()) {
      insist(now() < deadline, owed);
      agenda_.run_for(500ms);
    }
  }

  const char* unmet_promise() const {
    for (const Call& call : calls_) {
      for (unsigned number = 0; number < call.roster.floors; ++number) {
        const FloorOracle::Floor& floor = relay_.oracle(call.roster).floor(number);
        if (!floor.queue.empty()) return "after healing, every waiting member is served";
        if (floor.talker.member) return "after healing, every floor frees";
      }
      for (const Member& member : call.roster.members) {
        if (member.present && !call.handsets[member.number].is_at_rest()) {
          return "after healing, every client comes to rest";
        }
      }
    }
    return nullptr;
  }

  void compare_status() {
    relay_.advance_to(now());
    for (const Call& call : calls_) relay_.compare_status(call.roster);
  }

  Tally& tally_;
  Dice dice_;
  Agenda agenda_;
  Network network_{agenda_, dice_};
  std::deque<Call> calls_;
  JudgedRelay relay_{tally_, [this](const auto& roster, auto& sent) { pass_on(roster, sent); }};
};

}  // namespace

void run_episode(std::uint64_t seed, Tally& tally) {
  Episode episode{seed, tally};
  run_telling_the_time(episode);
}

}  // namespace burst::simulation
