// What each subcommand takes. All throw tools::ApiError if the relay refuses.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tools/common/api_client.hpp"

namespace burst::ctl {

struct Common {
  tools::ApiAddress api{"http://127.0.0.1:8470"};
  bool json = false;
  std::string session;
  std::string member;
  std::string floor;  // Empty: the session's only one.
};

struct Definition {
  std::string file;  // JSON that the other options add to; "-" is standard input.
  bool replace = false;
};

struct CreateOptions : Definition {
  std::string topology;
  std::optional<unsigned> talk_time_s;
};

struct JoinOptions : Definition {
  std::string uri, name, nick_name, protocol, nat, public_address, talks_by;
  std::vector<std::string> streams, floors;  // Each [NAME=]ADDRESS.
  std::optional<unsigned> ssrc, priority;
  bool queuing = false;
  bool crisis_entity = false;
  bool no_emergency = false;
  bool distinguished = false;
};

struct CaptureOptions {
  std::string output;
  unsigned seconds = 5;
  unsigned packets = 10'000;
  bool force = false;
};

struct EventsOptions {
  std::vector<std::string> types;  // Beginnings of them.
  std::string after;
  bool history = false;
  std::optional<unsigned> count;
};

struct TopOptions {
  std::string metrics;  // Empty: the usual port on the API's host.
  double interval_s = 1;
  std::optional<unsigned> iterations;
  unsigned talkers = 20;
};

struct DoctorOptions {
  std::vector<std::string> devices;
  std::string workers;
  std::string config;
  std::string root = "/";
};

struct NicCheckOptions {
  std::string metrics;  // As for top.
  unsigned seconds = 10;
};

// inspect.cpp
void list_sessions(const Common& common, bool only_local);
void list_members(const Common& common);
void show_session(const Common& common);
void show_member(const Common& common);
void show_member_status(const Common& common);

// change.cpp
void create_session(const Common& common, const CreateOptions& options);
void stop_session(const Common& common);
void delete_session(const Common& common);
void join(const Common& common, const JoinOptions& options);
void leave(const Common& common);
void grant(const Common& common);
void revoke(const Common& common);

// crisis.cpp
void request_crisis(const Common& common, std::optional<unsigned> timeout_s);
void show_crisis(const Common& common);
void request_normal(const Common& common);
void authorise_normal(const Common& common);
void refuse_normal(const Common& common);
void end_crisis(const Common& common);

// node.cpp
void drain(const Common& common);
void undrain(const Common& common);
void congestion(const Common& common, const std::string& level_to_order);
void show_cluster(const Common& common);
void hand_over(const Common& common, const std::string& to);

// Each in a file of its own.
void capture(const Common& common, const CaptureOptions& options);
void follow_events(const Common& common, const EventsOptions& options);
void top(const Common& common, const TopOptions& options);
void doctor(const Common& common, const DoctorOptions& options);
void check_nic(const Common& common, const NicCheckOptions& options);

}  // namespace burst::ctl
