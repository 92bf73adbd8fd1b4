#include "control/api/session_body.hpp"

#include <nlohmann/json.hpp>

#include "control/api/documents.hpp"
#include "control/text/encoding.hpp"
#include "control/text/json_entries.hpp"

namespace burst::control {
namespace {

// Each takes a few milliseconds.
constexpr std::size_t small_body_size = 64 << 10;
constexpr std::size_t members_per_step = 256;
// A patch may remove as many members as it adds.
constexpr std::size_t listed_members_max = 2 * session_members_max;
constexpr std::size_t session_fields_max = 64;

const MemberSpec* present_spec(const Subject& subject, const std::string& member) {
  const SessionRecord* const session = subject.node.registry.find(subject.names[0]);
  const MemberRecord* const present = session ? session->find_member(member) : nullptr;
  return present ? present->spec.get() : nullptr;
}

SessionEdit::Member read_listed(const Subject& subject, BodyUse use, const std::string& name,
                                const Json& document) {
  if (const auto fault = fault_in_name(name)) throw InvalidField{"members", *fault};
  const std::string path = "members." + name;
  const Network& network = subject.node.network;
  if (use == BodyUse::replaces) return {name, read_member(Input{document, path}, network)};
  if (document.is_null()) return {name};
  return {name, patched_member(present_spec(subject, name), document, path, network)};
}

bool opens_object(std::string_view text) {
  const std::size_t first = text.find_first_not_of(" \t\r\n");
  return first != text.npos && text[first] == '{';
}

class LargeBody : public std::enable_shared_from_this<LargeBody> {
 public:
  LargeBody(const Call& call, BodyUse use, SessionBodyRead then)
      : subject_{call}, use_{use}, then_{std::move(then)}, text_{call.request.body} {}

  // True while there is more to do.
  bool step() {
    bool goes_on = false;
    reply_to_failures(subject_.reply, [&] { goes_on = take_step(); });
    return goes_on;
  }

 private:
  bool take_step() {
    if (document_.is_null()) {
      split();
    } else if (members_.size() < listed_.size()) {
      read_some();
    } else if (!std::exchange(awaits_session_, true)) {
      finish_when_free();
    }
    return !is_finished_;
  }

  void split() {
    try {
      if (needs_decoding(text_)) text_ = to_utf8(text_);
    } catch (const BadText& error) {
      throw Refusal{Status::invalid, "the body is not JSON: {}", error.what()};
    }
    const auto fields = opens_object(text_) ? entries_of(text_, text_, session_fields_max)
                                            : std::vector<JsonEntry>{};
    const auto members = std::ranges::find(fields, "members", &JsonEntry::key);
    if (members == fields.end() || !opens_object(members->value)) {
      document_ = object_in(text_);
      return;
    }
    const std::string_view list = members->value;
    listed_ = entries_of(list, text_, listed_members_max);
    const std::size_t at = list.data() - text_.data();
    // The line ends stay, so that errors name the right line.
    document_ =
        object_in(text_.substr(0, at) + "{}" + std::string(std::ranges::count(list, '\n'), '\n') +
                  text_.substr(at + list.size()));
  }

  void read_some() {
    subject_.node.keeper.require_tenure(tenure_);
    std::size_t bytes = 0;
    for (std::size_t n = 0;
         n < members_per_step && bytes < small_body_size && members_.size() < listed_.size(); ++n) {
      const JsonEntry& entry = listed_[members_.size()];
      bytes += entry.value.size();
      members_.push_back(read(entry));
      const MemberSpec* const base =
          use_ == BodyUse::patches ? present_spec(subject_, entry.key) : nullptr;
      bases_.push_back(base ? Rare<MemberSpec>{*base} : Rare<MemberSpec>{});
    }
  }

  SessionEdit::Member read(const JsonEntry& entry) const {
    Json document;
    try {
      document = parse_json(entry.value, body_values_max);
    } catch (const Refusal& refusal) {
      throw Refusal{Status::invalid, "members.{:.128}: {}", entry.key, refusal.what()};
    }
    return read_listed(subject_, use_, entry.key, document);
  }

  void finish_when_free() {
    subject_.node.keeper.when_free(subject_.names[0], [self = shared_from_this()] {
      reply_to_failures(self->subject_.reply, [&] { self->finish(); });
    });
  }

  // Other requests may have changed a member between the steps, and their change must not be lost.
  void finish() {
    is_finished_ = true;
    subject_.node.keeper.require_tenure(tenure_);
    for (std::size_t n = 0; use_ == BodyUse::patches && n < members_.size(); ++n) {
      const MemberSpec* const present = present_spec(subject_, listed_[n].key);
      const bool is_as_it_was =
          present && bases_[n] ? *present == *bases_[n] : !present && !bases_[n];
      if (!is_as_it_was) members_[n] = read(listed_[n]);
    }
    then_(subject_, document_, std::move(members_));
  }

  const Subject subject_;
  const BodyUse use_;
  const SessionBodyRead then_;
  const std::uint64_t tenure_ = subject_.node.keeper.tenure();
  bool awaits_session_ = false;
  bool is_finished_ = false;
  std::string text_;
  Json document_;
  std::vector<JsonEntry> listed_;
  std::vector<SessionEdit::Member> members_;
  std::vector<Rare<MemberSpec>> bases_;  // What each member's patch was applied to.
};

}  // namespace

std::unique_ptr<MemberSpec> patched_member(const MemberSpec* present, const Json& patch,
                                           const std::string& path, const Network& network) {
  Json document = present ? tree_of(*present) : Json::object();
  document.merge_patch(patch);
  return read_member(Input{document, path}, network);
}

void read_session_body(const Call& call, BodyUse use, const SessionBodyRead& then) {
  const auto read_in_steps = [&] {
    call.node.long_jobs.add(call.is_urgent(), [body = std::make_shared<LargeBody>(call, use, then)](
                                                  Instant /*now*/) { return body->step(); });
  };
  if (call.request.body.size() > small_body_size) return read_in_steps();
  Json document = call.body();
  std::vector<SessionEdit::Member> members;
  if (const auto listed = document.find("members");
      listed != document.end() && listed->is_object()) {
    if (listed->size() > members_per_step) return read_in_steps();
    for (const auto& [name, member] : listed->get_ref<const Json::object_t&>()) {
      members.push_back(read_listed(call, use, name, member));
    }
    listed->clear();
  }
  then(call, document, std::move(members));
}

}  // namespace burst::control
