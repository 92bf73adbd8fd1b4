#include "control/sessions/courier.hpp"

#include "burst/overloaded.hpp"

namespace burst::control {
namespace {

// Per worker and call, so that a storm of events does not keep the API waiting.
constexpr unsigned reports_per_collection = 8192;

}  // namespace

Courier::Outbound& Courier::outbound(unsigned worker, relay::Lane lane) {
  return lanes_[worker][static_cast<std::size_t>(lane)];
}

void Courier::send(unsigned worker, relay::Lane lane, Parcel parcel) {
  outbound(worker, lane).parcels.push_back(std::move(parcel));
  ++unanswered_;
  fill_ring(worker, lane);
  channels_[worker]->doorbell.ring();
  if (on_send) on_send();
}

void Courier::fill_ring(unsigned worker, relay::Lane lane) {
  Outbound& out = outbound(worker, lane);
  while (out.on_ring < std::min<std::size_t>(out.parcels.size(), change_ring_size - 1)) {
    channels_[worker]->changes(lane).push(relay::Change{out.parcels[out.on_ring++].commands});
  }
}

void Courier::finish_oldest(unsigned worker, relay::Lane lane) {
  Outbound& out = outbound(worker, lane);
  const Parcel parcel = std::move(out.parcels.front());
  out.parcels.pop_front();
  --out.on_ring;
  --unanswered_;
  fill_ring(worker, lane);
  if (parcel.when_applied) parcel.when_applied();
}

void Courier::collect() {
  std::uint64_t lost = 0;
  for (unsigned worker = 0; worker < workers(); ++worker) {
    relay::Channel& channel = *channels_[worker];
    channel.sightings.consume_all(on_sighting);

    const Overloaded pass_on{
        [&](const relay::FloorReport& report) { on_floor_report(report); },
        [&](const relay::AckReport& report) { on_ack(report); },
        [&](const relay::Moved& report) { on_moved(report); },
        [&](const relay::Emergency& report) { on_emergency(report); },
        [&](const relay::SequenceMark& report) { on_sequence_mark(report); },
        [&](const relay::Applied& applied) { finish_oldest(worker, applied.lane); }};
    relay::Report report;
    for (unsigned n = 0; n < reports_per_collection && channel.reports.pop(report); ++n) {
      std::visit(pass_on, report);
    }
    lost += channel.counters.reports_lost.value();
  }
  if (const auto before = std::exchange(reports_lost_, lost); lost > before) {
    on_reports_lost(lost - before);
  }
}

}  // namespace burst::control
