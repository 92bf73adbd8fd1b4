#pragma once

#include <variant>
#include <vector>

#include "dataplane/relay/announcer.hpp"

namespace burst::relay {

struct AnnouncementJob : NumberedAnnouncement {
  std::array<char, 3 * wire::text_size_max> text;  // The talker may leave before all have heard.
};

struct Job {
  std::variant<std::monostate, MediaJob, AnnouncementJob> work;  // Empty once cancelled.
  Job* next = nullptr;
};

// Sends to whole audiences and floors. Small ones are served at once. Large ones are served a slice
// per turn, session after session, and only as fast as the port takes the frames. Each member gets
// its session's media and announcements in the order in which they happened.
class Backlog {
 public:
  Backlog(const Setup& setup, Egress& egress, Counters& counters);

  bool empty() const noexcept { return busy_.empty(); }

  // Sends the packet, or will. False if it can do neither. Its frame is null if that was taken
  // over.
  bool send(MediaJob& media) noexcept {
    Stream& stream = *media.stream;
    const bool is_large = stream.audience.size() > fan_out_slice && !media.only_to_distinguished;
    if (is_large || (!empty() && stream.session.jobs > 0)) [[unlikely]] {
      if (!defer(media)) return false;
    } else if (media.only_to_distinguished) [[unlikely]] {
      egress_.send_to_distinguished(media);
    } else {
      egress_.fan_out(media);
    }
    const bool counts = net::is_media(media.traffic);
    media.sender->packets += counts;
    stream.relayed += counts && !media.only_to_distinguished;
    return true;
  }

  void announce(Floor& floor, const floor::Announcement& announcement) noexcept;
  // Gives one member the announcements that it is owed, so that a reply cannot overtake them.
  void catch_up(const FloorLeg& leg) noexcept;

  // False if there was nothing to do, or no room to do it.
  bool serve() noexcept;

  // Before the object goes, or falls silent.
  void forget(const MediaLeg& leg) noexcept;
  void forget(const FloorLeg& leg) noexcept;
  void cancel(const Stream& stream) noexcept;
  void cancel(const Floor& floor) noexcept;
  void cancel(Session& session) noexcept;

 private:
  bool defer(MediaJob& media) noexcept;
  Job& append(Session& session) noexcept;
  void serve_slice(Session& session) noexcept;
  bool serve_slice(const MediaJob& job) noexcept;
  bool serve_slice(const AnnouncementJob& job) noexcept;
  void cancel(Job& job) noexcept;
  void pop(Session& session) noexcept;

  Egress& egress_;
  Counters& counters_;
  Announcer announcer_;
  List<Session, InBacklog> busy_;
  std::vector<Job> jobs_;
  std::vector<Job*> free_;
};

}  // namespace burst::relay
