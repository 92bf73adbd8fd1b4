#include "dataplane/relay/backlog.hpp"

#include "burst/overloaded.hpp"

namespace burst::relay {
namespace {

constexpr unsigned session_jobs_max = backlog_jobs_max / 8;
// So many are kept for announcements, and as many again for emergencies.
constexpr unsigned jobs_kept = backlog_jobs_max / 8;

void take_text(AnnouncementJob& job) {
  auto* const taken = std::get_if<wire::Taken>(&job.message);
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

// Lets `send` serve the next slice of the audience. True if that was the last.
template <class Audience, class Send>
bool serve_next_slice(Audience& audience, Send send) {
  const unsigned end = std::min(audience.served + fan_out_slice, audience.size());
  send(audience.served, end);
  audience.served = static_cast<std::uint16_t>(end < audience.size() ? end : 0);
  return audience.served == 0;
}

}  // namespace

Backlog::Backlog(const Setup& setup, Egress& egress, Counters& counters)
    : egress_{egress}, counters_{counters}, announcer_{setup, egress}, jobs_(backlog_jobs_max) {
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

OFF_PACKET_PATH bool Backlog::defer(MediaJob& media) noexcept {
  Session& session = media.stream->session;
  const unsigned kept_free = media.traffic <= net::Traffic::media ? 2 * jobs_kept : jobs_kept;
  if (session.jobs >= session_jobs_max || free_.size() <= kept_free) return false;
  append(session).work = media;
  media.frame = nullptr;
  return true;
}

void Backlog::announce(Floor& floor, const floor::Announcement& announcement) noexcept {
  Session& session = floor.session();
  const NumberedAnnouncement numbered{announcement, &floor, ++floor.announcements};
  if (session.jobs == 0 && floor.audience.size() <= fan_out_slice) {
    return announcer_.send(numbered, 0, floor.audience.size());
  }
  // Holding up the worker is better than losing an announcement.
  while (free_.empty()) serve_slice(busy_.front());
  take_text(append(session).work.emplace<AnnouncementJob>(AnnouncementJob{numbered}));
}

void Backlog::catch_up(const FloorLeg& leg) noexcept {
  if (leg.place == Leg::not_listening) return;
  for_each_job<AnnouncementJob>(leg.floor->session(), [&](Job&, const AnnouncementJob& job) {
    if (job.floor == leg.floor) announcer_.send(job, leg.place, leg.place + 1U);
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
  const auto send = [&](unsigned first, unsigned end) { egress_.fan_out(job, first, end); };
  if (job.only_to_distinguished) {
    egress_.send_to_distinguished(job);
  } else if (!serve_next_slice(job.stream->audience, send)) {
    return false;
  }
  rte_pktmbuf_free(job.frame);
  return true;
}

bool Backlog::serve_slice(const AnnouncementJob& job) noexcept {
  return serve_next_slice(job.floor->audience,
                          [&](unsigned first, unsigned end) { announcer_.send(job, first, end); });
}

void Backlog::forget(const MediaLeg& leg) noexcept {
  for_each_job<MediaJob>(leg.stream->session, [&](Job&, MediaJob& job) {
    if (job.sender == &leg) job.sender = nullptr;
  });
}

void Backlog::forget(const FloorLeg& leg) noexcept {
  for_each_job<AnnouncementJob>(leg.floor->session(), [&](Job&, AnnouncementJob& job) {
    if (job.except == &leg) job.except = nullptr;
  });
}

void Backlog::cancel(Job& job) noexcept {
  if (const auto* const media = std::get_if<MediaJob>(&job.work)) {
    StreamAudience& audience = media->stream->audience;
    const unsigned served = std::exchange(audience.served, 0);
    const unsigned skip = media->sender ? media->sender->place : Leg::not_listening;
    const bool skip_is_ahead = skip >= served && skip < audience.size();
    counters_.drops[Drop::cancelled].add(
        media->only_to_distinguished ? 1 : audience.size() - served - skip_is_ahead);
    rte_pktmbuf_free(media->frame);
  } else if (const auto* const announcement = std::get_if<AnnouncementJob>(&job.work)) {
    announcement->floor->audience.served = 0;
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
