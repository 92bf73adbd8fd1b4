#include "control/sdp/stream_agreement.hpp"

#include <functional>

#include "control/sdp/codec_limits.hpp"
#include "control/sdp/codecs.hpp"

namespace burst::control::sdp {
namespace {

// Zero is no limit.
std::uint16_t shorter(std::uint16_t one, std::uint16_t other) {
  return one == 0 || other == 0 ? std::max(one, other) : std::min(one, other);
}

// What a sender uses unless it is told otherwise (RFC 3551 §4.5).
std::uint16_t default_ptime_of(const Codec& codec) {
  return codec.is("G723") || (codec.is("iLBC") && codec.parameter("mode") != "20") ? 30 : 20;
}

// The shortest packet.
std::uint16_t frame_time_of(const Codec& codec) {
  const auto is_it = [&](std::string_view name) { return codec.is(name); };
  const std::array long_framed{"AMR", "AMR-WB", "EVS", "G723", "GSM", "iLBC"};
  return std::ranges::any_of(long_framed, is_it) ? default_ptime_of(codec) : 0;
}

// The other members of a stream, as far as they bind the party.
class Others {
 public:
  Others(const Party& party, const StreamSpec& stream) : party_{party}, stream_{stream} {
    const StreamRecord& record = *find_named(party.session.streams, stream.name);
    is_on_stream_ = party.present && find_named(party.present->spec->streams, stream.name);
    count_ = record.audience.legs - is_on_stream_;
    own_terms_ = party.present ? party.present->spec->codec_terms(stream.name) : nullptr;
    for (const auto& [terms, members] : record.codec_terms) {
      const auto is_it = [type = terms.payload_type](const Codec& codec) {
        return codec.payload_type == type;
      };
      const bool is_only_own = own_terms_ && terms == *own_terms_ && members == 1;
      if (!is_only_own && std::ranges::any_of(stream.codecs, is_it)) terms_.push_back(&terms);
      settled_ += members;
    }
    settled_ -= own_terms_ && settled_ > 0;
  }

  const StreamSpec& stream() const { return stream_; }
  bool empty() const { return count_ == 0 && terms_.empty(); }
  bool party_is_on_stream() const { return is_on_stream_; }
  const std::vector<const CodecTerms*>& terms() const { return terms_; }

  // Whether the party has been listening to the others with no more than it decodes now.
  bool party_has_heard_them_with(const CodecTerms& terms) const {
    return is_on_stream_ && party_.present->spec->sdp &&
           (!own_terms_ || (own_terms_->payload_type == terms.payload_type &&
                            own_terms_->decodes == terms.decodes));
  }

  // A member whose record has version 1 was answered every codec in common, and may send any.
  bool may_send_several_codecs() const {
    if (settled_ >= count_ || !has_choice()) return false;
    return std::ranges::any_of(party_.session.members, [&](const auto& entry) {
      const MemberSpec& other = *entry.second.spec;
      return &entry.second != party_.present && other.sdp && !other.codec_terms(stream_.name) &&
             find_named(other.streams, stream_.name);
    });
  }

  std::uint16_t max_ptime() const {
    std::uint16_t shortest = 0;
    for (const CodecTerms* each : terms_) shortest = shorter(shortest, each->max_ptime);
    return shortest;
  }

  // The stream's codecs, without those of sound or pictures that somebody could not hear.
  std::vector<Codec> usable_codecs() const {
    std::vector<Codec> codecs = stream_.codecs;
    std::erase_if(codecs, std::mem_fn(&Codec::wraps_others));
    if (!has_choice() || may_send_several_codecs()) return codecs;
    if (terms_.empty()) return taken_by_all(std::move(codecs));
    std::erase_if(codecs, [settled = terms_.front()->payload_type](const Codec& codec) {
      return codec.carries_media() && codec.payload_type != settled;
    });
    return codecs;
  }

  // Without those of sound or pictures that are missing from somebody's payload types.
  std::vector<Codec> taken_by_all(std::vector<Codec> codecs) const {
    std::erase_if(codecs, [&](const Codec& codec) {
      return codec.carries_media() && !all_take(codec.payload_type);
    });
    return codecs;
  }

 private:
  bool has_choice() const {
    return std::ranges::count_if(stream_.codecs, &Codec::carries_media) > 1;
  }

  bool all_take(std::uint8_t type) const {
    return std::ranges::all_of(party_.session.members, [&](const auto& entry) {
      const StreamEnd* const end = find_named(entry.second.spec->streams, stream_.name);
      return &entry.second == party_.present || !end || !end->payload_types ||
             end->payload_types->own[type] != PayloadTypes::none;
    });
  }

  const Party& party_;
  const StreamSpec& stream_;
  bool is_on_stream_;
  std::size_t count_;
  std::size_t settled_ = 0;  // How many of the others have terms.
  const CodecTerms* own_terms_;
  std::vector<const CodecTerms*> terms_;
};

// Narrows `own` to what the member may send. The error says why it cannot join with this codec.
tl::expected<CodecTerms, std::string> fit_codec(const Codec& of_session, Codec& own,
                                                bool is_adopted, const Others& others,
                                                const Media& line, const Media* offered) {
  CodecTerms terms{of_session.payload_type, limits_of(own), {}, line.max_ptime};
  std::vector<std::string> limits{of_session.fmtp};
  if (offered) {  // An answer gets no reply, so only the limits in our offer bind the member.
    const auto same = matches_for(of_session, offered->codecs);
    if (!same.empty()) limits = {same.front()->fmtp};
  } else {
    for (const CodecTerms* other : others.terms()) limits.push_back(other->decodes);
    if (is_adopted) keep_to_common_limits(own);
  }
  for (const std::string& each : limits) {
    if (const auto key = keep_within(own, each)) {
      return tl::unexpected{fmt::format("this SDP cannot keep to the {} of {} ({:.120})", *key,
                                        own.encoding(), each)};
    }
  }
  terms.sends = limits_of(own);
  own.fmtp = merged_fmtp(of_session, own);
  keep_within(own, terms.sends);  // The session's parameters must not have loosened it.
  if (line.use == Use::audio) {
    terms.ptime = shorter(shorter(default_ptime_of(own), line.max_ptime),
                          offered ? offered->max_ptime : others.max_ptime());
    if (terms.ptime < frame_time_of(own)) {
      return tl::unexpected{fmt::format("a maxptime of {} is shorter than a frame of {}",
                                        terms.ptime, own.encoding())};
    }
  }

  for (const CodecTerms* other : others.terms()) {
    if (const auto excess = excess_of(own, other->sends, terms.decodes);
        excess && !others.party_has_heard_them_with(terms)) {
      return tl::unexpected{fmt::format("a member sends {} with {}, which this SDP does not take",
                                        own.encoding(), *excess)};
    }
    if (const auto excess = excess_of(own, terms.sends, other->decodes)) {
      return tl::unexpected{fmt::format("this SDP allows {} with {}, which a member does not take",
                                        own.encoding(), *excess)};
    }
    if (shorter(other->ptime, terms.max_ptime) < other->ptime ||
        shorter(terms.ptime, other->max_ptime) < terms.ptime) {
      return tl::unexpected{fmt::format(
          "a maxptime of {} is too short for the {} ms that a member sends",
          shorter(terms.max_ptime, other->max_ptime), std::max(terms.ptime, other->ptime))};
    }
  }
  return terms;
}

// Gives the member those of these codecs that it has, and has not been given yet.
template <class Predicate>
void pair_codecs(StreamAgreement& agreement, const std::vector<Codec>& of_session,
                 const Media& line, Predicate is_wanted) {
  PayloadTypes& types = agreement.types;
  for (const Codec& codec : of_session) {
    if (!is_wanted(codec) || types.own[codec.payload_type] != PayloadTypes::none) continue;
    for (const Codec* own : matches_for(codec, line.codecs)) {
      if (types.of_session[own->payload_type] != PayloadTypes::none) continue;
      types.pair(codec.payload_type, own->payload_type);
      agreement.codecs.push_back(*own);
      if (codec.carries_media()) agreement.codecs.back().fmtp = merged_fmtp(codec, *own);
      break;
    }
  }
}

// Telephone events and comfort noise.
void add_companions(StreamAgreement& agreement, const std::vector<Codec>& of_session,
                    const Party& party, const Media& line, const Media* offered) {
  pair_codecs(agreement, of_session, line, std::not_fn(&Codec::carries_media));
  // The relay reads a phone's keys itself, whether or not anybody else takes them.
  const std::uint32_t rate = agreement.codecs.front().clock_rate;
  if (party.wanted.talks_by == floor::TalksBy::floor ||
      companion_in(agreement.codecs, "telephone-event", rate))
    return;
  const Codec* const keys = companion_in(line.codecs, "telephone-event", rate);
  const Codec* const sent_as =
      offered ? companion_in(offered->codecs, "telephone-event", rate) : keys;
  if (!keys || !sent_as) return;
  agreement.codecs.push_back(*keys);
  agreement.dtmf_payload_type = sent_as->payload_type;
}

// With the first of the session's codecs that fits. Of the member's payload types for it, one that
// fits as it stands is better than one that must be narrowed.
tl::expected<StreamAgreement, std::string> agree_among(const std::vector<Codec>& of_session,
                                                       bool are_adopted, const Party& party,
                                                       const Others& others, const Media& line,
                                                       const Media* offered) {
  std::optional<StreamAgreement> best;
  std::string objection;
  const auto is_narrowed = [](const CodecTerms& terms) { return terms.sends != terms.decodes; };
  for (const Codec& codec : of_session) {
    if (best || !codec.carries_media()) continue;
    for (const Codec* match : matches_for(codec, line.codecs)) {
      Codec own = *match;
      const auto terms = fit_codec(codec, own, are_adopted, others, line, offered);
      if (!terms && objection.empty()) objection = terms.error();
      if (!terms || (best && (!is_narrowed(*best->terms) || is_narrowed(*terms)))) continue;
      best = {.codecs = {own}, .terms = *terms};
      best->types.pair(codec.payload_type, own.payload_type);
    }
  }
  if (!best) return tl::unexpected{objection};
  best->max_ptime = shorter(line.max_ptime, others.max_ptime());
  // An answerer may send any codec that both have listed (RFC 3264 §6.1).
  const bool is_unsettled = others.may_send_several_codecs();
  if (offered || is_unsettled)
    pair_codecs(*best, others.stream().codecs, line, std::mem_fn(&Codec::carries_media));
  if (is_unsettled && best->codecs.size() > 1) best->terms.reset();
  add_companions(*best, of_session, party, line, offered);
  return *std::move(best);
}

}  // namespace

tl::expected<StreamAgreement, std::string> agree_on_stream(const Party& party,
                                                           const StreamSpec& stream,
                                                           const Media& line,
                                                           const Media* offered) {
  const Others others{party, stream};
  const std::vector<Codec> usable = others.usable_codecs();
  auto agreement = agree_among(usable, stream.has_adopted_codecs, party, others, line, offered);
  // Adopted codecs go with the call that brought them. A member who is left alone keeps them if it
  // can.
  const bool is_open =
      stream.codecs.empty() || (stream.has_adopted_codecs && others.empty() && !offered &&
                                !(agreement && others.party_is_on_stream()));
  if (is_open) {
    std::vector<Codec> adopted =
        adoptable(others.taken_by_all(line.codecs), party.network.codec_preference);
    agreement = agree_among(adopted, true, party, others, line, offered);
    if (agreement) agreement->adopted = std::move(adopted);
  }
  if (agreement || !agreement.error().empty()) return agreement;
  if (stream.codecs.empty() && std::ranges::any_of(line.codecs, &Codec::carries_media)) {
    return tl::unexpected{
        fmt::format("none of {} is among every member's payload_types", list_of(line.codecs))};
  }
  return tl::unexpected{fmt::format(R"(no codec in common; it has {}, and stream "{}" has {})",
                                    list_of(line.codecs), stream.name, list_of(usable))};
}

void offer_codecs(const Party& party, const StreamSpec& stream, Media& ours) {
  const Others others{party, stream};
  ours.codecs = others.usable_codecs();
  for (Codec& codec : ours.codecs) {
    for (const CodecTerms* other : others.terms()) {
      if (other->payload_type == codec.payload_type) keep_within(codec, other->decodes);
    }
    if (stream.has_adopted_codecs) keep_to_common_limits(codec);
  }
  if (const PayloadTypes* const types = party.own_types(stream.name)) {
    for (Codec& codec : ours.codecs) codec.payload_type = types->own[codec.payload_type];
    std::erase_if(ours.codecs,
                  [](auto& codec) { return codec.payload_type == PayloadTypes::none; });
  }
  const auto first = std::ranges::find_if(ours.codecs, &Codec::carries_media);
  if (first == ours.codecs.end()) return ours.codecs.clear();
  if (ours.use != Use::audio) return;

  ours.max_ptime = others.max_ptime();
  if (ours.max_ptime != 0) ours.ptime = shorter(default_ptime_of(*first), ours.max_ptime);
  if (party.wanted.talks_by == floor::TalksBy::floor ||
      companion_in(ours.codecs, "telephone-event", 0))
    return;
  const StreamEnd* const end = find_named(party.wanted.streams, stream.name);
  Codec keys{
      end ? end->dtmf_payload_type.value_or(usual_dtmf_payload_type) : usual_dtmf_payload_type,
      "telephone-event", first->clock_rate};
  while (std::ranges::count(ours.codecs, keys.payload_type, &Codec::payload_type) > 0)
    ++keys.payload_type;
  if (is_usable_payload_type(keys.payload_type)) ours.codecs.push_back(std::move(keys));
}

}  // namespace burst::control::sdp
