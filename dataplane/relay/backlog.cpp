#include "dataplane/relay/backlog.hpp"

#include "burst/overloaded.hpp"

namespace burst::relay {
namespace {

constexpr unsigned session_jobs_max = backlog_jobs_max / 8;
// So many are kept for announcements, and as many again for emergencies.
constexpr unsigned jobs_kept = backlog_jobs_max / 8;

void take_text(AnnouncementJob& job) {
  auto* const taken = std::get_if<wire::Taken>(&job.announcement.message);
  if (!taken) return;
  char* free = job.text.data();
  for (std::string_view* text : {&taken->uri, &taken->name, &taken->anonymous_identity}) {
    *text = {free, text->copy(free, wire::text_size_max)};
    free += text->size();
  }
}

template <class Work, class Visit>
void for_each_job(const Session& session, Visit visit) {
  for (Job* job = session.first_job; job; job = job->next) {
    if (auto* const work = std::get_if<Work>(&job->work)) visit(*job, *work);
  }
}

floor::Participant* after(Floor& floor, floor::Participant& participant) {
  const auto next = ++floor.participants().iterator_to(participant);
  return next == floor.participants().end() ? nullptr : &*next;
}

}  // namespace

Backlog::Backlog(Egress& egress, Counters& counters)
    : egress_{egress}, counters_{counters}, jobs_(backlog_jobs_max) {
  free_.reserve(jobs_.size());
  for (Job& job : jobs_) free_.push_back(&job);
}

Job& Backlog::append(Session& session) noexcept {
  Job& job = *free_.back();
  free_.pop_back();
  if (session.jobs++ == 0) busy_.push_back(session);
  (session.first_job ? session.last_job->next : session.first_job) = &job;
  session.last_job = &job;
  return job;
}

void Backlog::pop(Session& session) noexcept {
  Job& job = *session.first_job;
  session.first_job = std::exchange(job.next, nullptr);
  job.work = std::monostate{};
  free_.push_back(&job);
  if (--session.jobs == 0) busy_.erase(busy_.iterator_to(session));
}

bool Backlog::defer(MediaJob& media) noexcept {
  Session& session = media.stream->session;
  const unsigned kept_free = media.traffic <= net::Traffic::media ? 2 * jobs_kept : jobs_kept;
  if (session.jobs >= session_jobs_max || free_.size() <= kept_free) return false;
  append(session).work = media;
  media.frame = nullptr;
  return true;
}

void Backlog::announce(Floor& floor, const floor::Announcement& announcement) noexcept {
  Session& session = floor.session();
  const std::uint32_t number = ++floor.announcements;
  if (session.jobs == 0 && floor.participants().size() <= fan_out_slice) {
    for (auto& each : floor.participants())
      deliver(static_cast<FloorLeg&>(each), number, announcement);
    return;
  }
  // Holding up the worker is better than losing an announcement.
  while (free_.empty()) serve_slice(busy_.front());
  auto& job = append(session).work.emplace<AnnouncementJob>();
  job.floor = &floor;
  job.number = number;
  job.announcement = announcement;
  take_text(job);
}

void Backlog::deliver(FloorLeg& leg, std::uint32_t number,
                      const floor::Announcement& what) noexcept {
  if (static_cast<std::int32_t>(number - leg.last_announcement) <= 0) return;
  leg.last_announcement = number;
  if (const auto message = what.for_participant(leg)) egress_.send(leg, *message);
}

void Backlog::catch_up(FloorLeg& leg) noexcept {
  for_each_job<AnnouncementJob>(leg.floor->session(), [&](Job&, const AnnouncementJob& job) {
    if (job.floor == leg.floor) deliver(leg, job.number, job.announcement);
  });
}

bool Backlog::serve() noexcept {
  if (empty() || !egress_.transmitter().has_room_for_slice()) return false;
  Session& session = busy_.front();
  busy_.shift_forward();
  serve_slice(session);
  return true;
}

void Backlog::serve_slice(Session& session) noexcept {
  const Overloaded serve{[](std::monostate) { return true; },
                         [&](const auto& job) { return serve_slice(job); }};
  if (std::visit(serve, session.first_job->work)) pop(session);
}

// True when the job is done.
bool Backlog::serve_slice(const MediaJob& job) noexcept {
  Audience& audience = job.stream->audience;
  const unsigned end = std::min(audience.served + fan_out_slice, audience.size());
  job.only_to_distinguished ? egress_.send_to_distinguished(job)
                            : egress_.fan_out(job, audience.served, end);
  if (end < audience.size() && !job.only_to_distinguished) {
    audience.served = static_cast<std::uint16_t>(end);
    return false;
  }
  audience.served = 0;
  rte_pktmbuf_free(job.frame);
  return true;
}

// Starting over would do no harm, since each leg knows what it has heard.
bool Backlog::serve_slice(const AnnouncementJob& job) noexcept {
  Floor& floor = *job.floor;
  floor::Participant*& next = floor.next_to_hear;
  if (!next && !floor.participants().empty()) next = &floor.participants().front();
  for (unsigned sent = 0; next && sent < fan_out_slice; ++sent) {
    deliver(static_cast<FloorLeg&>(*next), job.number, job.announcement);
    next = after(floor, *next);
  }
  return !next;
}

void Backlog::forget(const MediaLeg& leg) noexcept {
  for_each_job<MediaJob>(leg.stream->session, [&](Job&, MediaJob& job) {
    if (job.sender == &leg) job.sender = nullptr;
  });
}

void Backlog::forget(FloorLeg& leg) noexcept {
  Floor& floor = *leg.floor;
  if (floor.next_to_hear == &leg) floor.next_to_hear = after(floor, leg);
  for_each_job<AnnouncementJob>(floor.session(), [&](Job&, AnnouncementJob& job) {
    if (job.announcement.except == &leg) job.announcement.except = nullptr;
  });
}

void Backlog::cancel(Job& job) noexcept {
  if (const auto* const media = std::get_if<MediaJob>(&job.work)) {
    Audience& audience = media->stream->audience;
    const unsigned served = std::exchange(audience.served, 0);
    const unsigned skip = media->sender ? media->sender->place : MediaLeg::not_listening;
    const bool skip_is_ahead = skip >= served && skip < audience.size();
    counters_.drops[Drop::cancelled].add(
        media->only_to_distinguished ? 1 : audience.size() - served - skip_is_ahead);
    rte_pktmbuf_free(media->frame);
  }
  job.work = std::monostate{};
}

void Backlog::cancel(const Stream& stream) noexcept {
  for_each_job<MediaJob>(stream.session, [&](Job& job, const MediaJob& media) {
    if (media.stream == &stream) cancel(job);
  });
}

void Backlog::cancel(const Floor& floor) noexcept {
  for_each_job<AnnouncementJob>(floor.session(), [&](Job& job, const AnnouncementJob& work) {
    if (work.floor == &floor) cancel(job);
  });
}

void Backlog::cancel(Session& session) noexcept {
  while (session.first_job) {
    cancel(*session.first_job);
    pop(session);
  }
}

}  // namespace burst::relay
