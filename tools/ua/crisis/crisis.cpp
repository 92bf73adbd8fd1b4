#include "tools/ua/crisis/crisis.hpp"

#include <nlohmann/json.hpp>

#include "tools/ua/crisis/announcer.hpp"

namespace burst::ua {
namespace {

constexpr unsigned entity_priority_high = 2;
constexpr unsigned entity_priority_pre_emptive = 3;
constexpr std::chrono::seconds pause_after_api_failure{1};

// GET /v1/sessions/{s}/crisis. A name is empty where there is none.
struct CrisisStatus {
  std::string state;
  std::string requested_by;
  std::string entity;
  std::string normal_requested_by;
  bool normal_authorised = false;
};

CrisisStatus parse_crisis_status(const std::string& body) {
  const auto document = nlohmann::json::parse(body, nullptr, false);
  const auto text = [&](const char* key) {
    const auto found = document.find(key);
    return found != document.end() && found->is_string() ? found->get<std::string>() : "";
  };
  return {text("state"), text("requested_by"), text("entity"), text("normal_requested_by"),
          document.is_object() && document.value("normal_authorised", false)};
}

Announcement announcement_for(const AgentOptions& agent, const CrisisOptions& options) {
  const unsigned highest = agent.priority.value_or(entity_priority_pre_emptive);
  if (options.pre_empt && highest < entity_priority_pre_emptive) {
    throw std::runtime_error{fmt::format("--pre-empt needs --priority 3, not {}", highest)};
  }
  if (highest == 0 && !(options.announcement.empty() && options.message.empty())) {
    throw std::runtime_error{"with --priority 0 it could never announce anything"};
  }

  // 6.8.1: being allowed to pre-empt is no reason to do so.
  Announcement announcement{
      .codec = choose_codec({}, options.codec),
      .audio = {},
      .text = options.message,
      .priority = options.pre_empt ? highest : std::min(highest, entity_priority_high)};
  if (!options.announcement.empty()) {
    announcement.audio = read_audio_file(options.announcement, announcement.codec.format);
  }
  return announcement;
}

// An event only makes it read the crisis again, so one that is stale or missed does no harm.
class CrisisEntity final : public Role {
 public:
  CrisisEntity(const AgentOptions& agent, const CrisisOptions& options)
      : own_{agent}, options_{options}, announcement_{announcement_for(agent, options)} {}

  void run() { agent_.run(); }

 private:
  void on_start() override {
    say("waiting for a crisis in {}", own_.session);
    catch_up();
  }

  void on_event(const tools::RelayEvent& event) override {
    if (event.type == "gap" || event.type.starts_with("crisis_")) next_look_.after({});
    if (announcer_ && event.type.starts_with("member_") && event.member != own_.member) {
      announcer_->on_member_changed(event.member);
    }
  }

  void on_floor(const FloorNotice& notice) override {
    if (std::string news = describe(notice); news != last_news_) {
      say_line(last_news_ = std::move(news));
    }
    if (announcer_) announcer_->on_floor(notice);
  }

  void on_session(const SessionChange& change) override {
    if (announcer_) announcer_->on_session(change, encode_announcement());
  }

  // The relay says whether the crisis is over. It is not if another run has taken our place.
  void on_removed(const std::string& why) override {
    if (!announcer_) return;
    announcer_.reset();
    removal_ = why;
    next_look_.after({});
  }

  void catch_up() {
    try {
      act_on(read_status());
    } catch (const tools::ApiError& error) {
      // The crisis may have moved on since it was read, and the relay may be away for a while.
      const long status = error.status();
      if (status != 0 && status != 404 && status != 409 && status < 500) throw;
      if (last_news_ != error.what()) say_line(last_news_ = error.what());
      next_look_.after(pause_after_api_failure);
    }
  }

  CrisisStatus read_status() {
    const tools::ApiReply reply = agent_.call("GET", "/crisis");
    return reply.status == 404 ? CrisisStatus{} : parse_crisis_status(reply.success());
  }

  void act_on(const CrisisStatus& crisis) {
    const bool is_ours = crisis.state == "active" && crisis.entity == own_.member;
    if (removal_) return act_on_removal(is_ours);
    if (announcer_ && !is_ours) return stand_down("the relay has ended it");
    // A crisis that is ours before we have joined is a dead run's.
    if (!announcer_ && (is_ours || crisis.state == "inviting")) take_charge(crisis);
    if (!announcer_ || crisis.normal_requested_by.empty()) return;
    crisis.normal_authorised ? stand_down_for(crisis) : answer_normal_request(crisis);
  }

  // With --replace, two runs would otherwise take the place from each other for ever.
  void act_on_removal(bool has_successor) {
    const std::string why = *std::exchange(removal_, std::nullopt);
    if (!has_successor) return stand_down(why);
    say("the crisis goes on without this run: {}", why);
    loop_.stop();
  }

  void take_charge(const CrisisStatus& crisis) {
    agent_.join({.role = floor::ClientRole::crisis_entity,
                 .messages = !options_.message.empty(),
                 .max_priority = entity_priority_pre_emptive,
                 .follows = true,
                 .final_reports = true});
    say("handling the crisis that {} raised", crisis.requested_by);
    in_charge_since_ = Loop::now();
    codecs_.reset();
    encode_announcement();
    announcer_.emplace(loop_, agent_, announcement_);
  }

  // True if that changed it. A crisis is handled even if the announcement cannot be had in the
  // stream's codec.
  bool encode_announcement() {
    const Stream* const stream = agent_.talk_stream();
    if (!stream || options_.announcement.empty()) return false;
    if (std::exchange(codecs_, stream->codecs) == stream->codecs) return false;
    try {
      const PayloadFormat codec = choose_codec(stream->codecs, options_.codec);
      if (codec.format != announcement_.codec.format) {
        announcement_.audio = read_audio_file(options_.announcement, codec.format);
      }
      return std::exchange(announcement_.codec, codec) != codec;
    } catch (const std::runtime_error& error) {
      say("the announcement may not be heard: {}", error.what());
      return false;
    }
  }

  void answer_normal_request(const CrisisStatus& crisis) {
    if (const auto objection = objection_to_normal(crisis)) {
      agent_.call("POST", "/crisis/normal/refuse").success();
      return say("refused {} normal control: {}", crisis.normal_requested_by, *objection);
    }
    agent_.call("POST", "/crisis/normal/authorise").success();
    stand_down_for(crisis);
  }

  void stand_down_for(const CrisisStatus& crisis) {
    stand_down(
        fmt::format("authorised {}'s request for normal control", crisis.normal_requested_by));
  }

  std::optional<std::string> objection_to_normal(const CrisisStatus& crisis) const {
    if (options_.policy == NormalPolicy::refuse) return "the policy is to refuse";
    if (options_.policy == NormalPolicy::requester &&
        crisis.normal_requested_by != crisis.requested_by) {
      return fmt::format("only {} may end this crisis", crisis.requested_by);
    }
    if (Loop::now() - in_charge_since_ < std::chrono::duration<double>{options_.min_duration_s}) {
      return fmt::format("a crisis lasts at least {} s", options_.min_duration_s);
    }
    return std::nullopt;
  }

  void stand_down(std::string_view why) {
    announcer_.reset();
    last_news_.clear();
    agent_.leave();
    say("the crisis is over: {}", why);
    options_.once ? loop_.stop() : next_look_.after({});
  }

  const AgentOptions& own_;
  const CrisisOptions& options_;
  Announcement announcement_;
  Loop loop_;
  Agent agent_{loop_, own_, *this};
  Timer next_look_{loop_, [this] { catch_up(); }};
  std::optional<Announcer> announcer_;  // While it is in charge.
  Instant in_charge_since_;
  std::optional<std::vector<PayloadFormat>> codecs_;  // Those that it was last encoded for.
  std::optional<std::string> removal_;  // Why we were removed, until the crisis has been read.
  std::string last_news_;               // A Deny may come every second, and is told once.
};

}  // namespace

void run_crisis(AgentOptions agent, const CrisisOptions& options) {
  agent.queuing = false;  // The entity's machine has no queued state (6.8.3).
  CrisisEntity{agent, options}.run();
}

}  // namespace burst::ua
