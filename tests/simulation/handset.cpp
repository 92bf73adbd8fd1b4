#include "tests/simulation/handset.hpp"

namespace burst::simulation {
namespace {

using namespace std::chrono_literals;
using Kind = Stimulus::Kind;
using State = floor::ClientState;

// Five times a real packet time, so that more of a run goes to floor control.
constexpr Duration tick_period = 100ms;
constexpr floor::ClientSettings client_settings{.repeat_release = 300ms,
                                                .repeat_request = 300ms,
                                                .end_of_media = 1s,
                                                .ask_position = 1500ms,
                                                .attempts = 4};

}  // namespace

void Handset::Button::restart() {
  client.emplace(client_settings, *this);
  dialect.emplace(handset.member_.dialect, handset.member_.ssrc);
}

Handset::Handset(World world, const Roster& roster, const Member& member)
    : world_{world}, roster_{roster}, member_{member}, clock_error_{world.dice.ms(0, 2000)} {
  for (unsigned floor = 0; floor < roster.floors; ++floor) {
    if (!member.seats[floor]) continue;

    const auto soon_to_wrap = static_cast<std::uint16_t>(0xffff - world_.dice.below(20));
    buttons_.try_emplace(floor, *this, floor, soon_to_wrap);
  }
  world_.agenda.after(world_.dice.ms(1, tick_period / 1ms), [this] { tick(); });
}

void Handset::hear(const Delivery& delivery) {
  const unsigned floor =
      delivery.message ? delivery.index : roster_.floor_of_stream[delivery.index];
  const auto button = buttons_.find(floor);
  if (button == buttons_.end()) return;
  auto& client = *button->second.client;
  const Instant now = world_.agenda.now();
  if (!delivery.message) {
    client.receive_media(now);
    return;
  }
  Bytes datagram = delivery.frame.payload;
  const auto [message, ack] = button->second.dialect->read(wire::take_rtcp(datagram).value());
  if (ack) button->second.send(*ack);
  if (message) client.receive(*message, now);
}

bool Handset::is_at_rest() const {
  return std::all_of(buttons_.begin(), buttons_.end(), [](const auto& entry) {
    const auto& client = *entry.second.client;
    return client.state() == State::no_permission && !client.hears_a_burst();
  });
}

// A member that has been removed does not know it, and carries on for a while.
void Handset::tick() {
  if (!member_.present && world_.dice.one_in(10)) return;
  for (auto& [floor, button] : buttons_) {
    button.client->expire(world_.agenda.now());
    operate(floor, button);
    if (button.chunks_left > 0) send_chunk(floor, button);  // Even after its Release.
    if (!world_.network.healed()) misbehave(floor, button);
  }
  world_.agenda.after(tick_period, [this] { tick(); });
}

void Handset::operate(unsigned floor, Button& button) {
  Dice& dice = world_.dice;
  const Instant now = world_.agenda.now();
  if (button.client->state() == State::pending_revoke && dice.one_in(2)) {
    button.client->release(now);
  }
  if (button.client->may_send()) {
    if (!button.talks_until) button.talks_until = now + dice.ms(0, dice.one_in(3) ? 3000 : 600);
    if (dice.one_in(3)) begin_msrp_message(floor, button);
    return now < *button.talks_until ? send_media(floor, button) : button.client->release(now);
  }
  button.talks_until.reset();
  if (world_.network.healed()) return;
  if (dice.one_in(button.client->hears_a_burst() ? 60 : 30)) {
    button.client->request(random_request(), now);
  } else if (button.client->state() == State::queued && dice.one_in(80)) {
    button.client->release(now);
  }
}

void Handset::misbehave(unsigned floor, Button& button) {
  switch (world_.dice.below(400)) {
    case 0: return button.restart();
    case 1: return button.send(random_request());
    case 2: return button.send(wire::Release{});
    case 3: return button.send(wire::QueueStatusRequest{});
    case 4:
    case 5: return send_on_stream(world_.dice.below(streams_max), button.sequence);
    case 6:
    case 7: return begin_msrp_message(floor, button);
    case 8: button.chunks_left = 0; return;
    default: return;
  }
}

wire::Request Handset::random_request() {
  wire::Request request;
  if (const unsigned priority = world_.dice.below(pre_emptive + 1)) request.priority = priority;
  if (!member_.speaks_mcptt() && world_.dice.percent(90)) {
    request.ntp_timestamp = (world_.agenda.now() + clock_error_).time_since_epoch().count();
  }
  return request;
}

void Handset::send_message(const Button& button, const wire::FloorMessage& message) {
  const unsigned floor = button.floor;
  wire::MessageBuffer buffer;
  const Bytes encoded = button.dialect->write(message, buffer);
  Stimulus stimulus{Kind::other, &member_, floor};
  stimulus.payload.assign(encoded.begin(), encoded.end());
  if (const auto* const request = std::get_if<wire::Request>(&message)) {
    stimulus.kind = Kind::request;
    stimulus.request = *request;
  } else if (std::holds_alternative<wire::Release>(message)) {
    stimulus.kind = Kind::release;
  } else if (std::holds_alternative<wire::QueueStatusRequest>(message)) {
    stimulus.kind = Kind::position_request;
  }
  send(std::move(stimulus), first_floor_port + floor, member_.relay_for_floor[floor]);
}

void Handset::send_media(unsigned floor, Button& button) {
  button.client->sent_media(++button.sequence);
  for (unsigned stream = 0; stream < roster_.floor_of_stream.size(); ++stream) {
    if (roster_.floor_of_stream[stream] == floor) send_on_stream(stream, button.sequence);
  }
}

void Handset::begin_msrp_message(unsigned floor, Button& button) {
  if (member_.seats[floor]->sends_messages && button.chunks_left == 0) {
    button.chunks_left = world_.dice.between(1, world_.dice.one_in(4) ? 15 : 4);
  }
}

void Handset::send_chunk(unsigned floor, Button& button) {
  const Stimulus chunk{.kind = Kind::chunk,
                       .member = &member_,
                       .floor = floor,
                       .leaves_unfinished = --button.chunks_left > 0};
  world_.network.carry_in_order(button.last_chunk_arrives, [this, chunk] {
    world_.relay.advance_to(world_.agenda.now());
    world_.relay.offer_chunk(roster_, chunk);
  });
}

void Handset::send_on_stream(unsigned stream, std::uint16_t sequence) {
  if (!member_.streams[stream]) return;
  send({.kind = Kind::media,
        .member = &member_,
        .stream = stream,
        .payload = test::rtp_packet(member_.ssrc, sequence)},
       first_stream_port + stream, member_.relay_for_stream[stream]);
}

void Handset::send(Stimulus stimulus, std::uint16_t port, const Endpoint& to) {
  world_.network.carry([this, sent = std::move(stimulus), port, to] {
    Stimulus arrived = sent;
    // The stream may have been bound to another floor on the way.
    if (arrived.kind == Kind::media) arrived.floor = roster_.floor_of_stream[arrived.stream];
    JudgedRelay& relay = world_.relay;
    relay.advance_to(world_.agenda.now());
    relay.receive(roster_, std::move(arrived), {member_.host, port}, to,
                  world_.dice.below(relay.queues()));
  });
}

}  // namespace burst::simulation
