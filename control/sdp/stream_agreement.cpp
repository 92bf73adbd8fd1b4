#include "control/sdp/stream_agreement.hpp"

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

// The other members of a stream, as far as they bind the party.
class Others {
 public:
  Others(const Party& party, const StreamSpec& stream) : party_{party}, stream_{stream} {
    const StreamRecord& record = *find_named(party.session.streams, stream.name);
    is_on_stream_ = party.present && find_named(party.present->spec->streams, stream.name);
    count_ = record.legs - is_on_stream_;
    const CodecTerms* const own =
        is_on_stream_ ? party.present->spec->codec_terms(stream.name) : nullptr;
    for (const auto& [terms, members] : record.codec_terms) {
      const auto is_it = [type = terms.payload_type](const Codec& codec) {
        return codec.payload_type == type;
      };
      const bool is_only_own = own && terms == *own && members == 1;
      if (!is_only_own && std::ranges::any_of(stream.codecs, is_it)) terms_.push_back(&terms);
    }
  }

  bool empty() const { return count_ == 0; }
  bool party_is_on_stream() const { return is_on_stream_; }
  const std::vector<const CodecTerms*>& terms() const { return terms_; }

  std::uint16_t max_ptime() const {
    std::uint16_t shortest = 0;
    for (const CodecTerms* each : terms_) shortest = shorter(shortest, each->max_ptime);
    return shortest;
  }

  // The stream's codecs, without those of sound or pictures that somebody could not hear.
  std::vector<Codec> usable_codecs() const {
    std::vector<Codec> codecs = stream_.codecs;
    const bool has_choice = std::ranges::count_if(codecs, &Codec::carries_media) > 1;
    std::erase_if(codecs, [&](const Codec& codec) {
      return codec.wraps_others() ||
             (has_choice && codec.carries_media() && !all_take(codec.payload_type));
    });
    return codecs;
  }

 private:
  bool all_take(std::uint8_t type) const {
    if (!terms_.empty()) return terms_.front()->payload_type == type;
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
  std::vector<const CodecTerms*> terms_;
};

// Narrows `own` to what the member may send. The error says why it cannot join with this codec.
tl::expected<CodecTerms, std::string> fit_codec(const Codec& of_session, Codec& own,
                                                const Others& others, const Media& line,
                                                const Media* offered) {
  CodecTerms terms{of_session.payload_type, limits_of(own), {}, line.max_ptime};
  std::vector<std::string> limits{of_session.fmtp};
  if (offered) {  // It is too late to tell it more than our offer did.
    const auto same = matches_for(of_session, offered->codecs);
    if (!same.empty()) limits = {same.front()->fmtp};
  } else {
    for (const CodecTerms* other : others.terms()) limits.push_back(other->decodes);
  }
  for (const std::string& each : limits) {
    if (const auto key = keep_within(own, each)) {
      return tl::unexpected{
          fmt::format("it cannot keep to the {} of {} ({:.120})", *key, own.encoding(), each)};
    }
  }
  terms.sends = limits_of(own);
  own.fmtp = merged_fmtp(of_session, own);
  keep_within(own, terms.sends);  // The session's parameters must not have loosened it.
  if (line.use == Use::audio) {
    terms.ptime = shorter(shorter(default_ptime_of(own), line.max_ptime),
                          offered ? offered->max_ptime : others.max_ptime());
  }

  for (const CodecTerms* other : others.terms()) {
    if (const auto excess = excess_of(own, other->sends, terms.decodes)) {
      return tl::unexpected{fmt::format("a member sends {} with {}, which it does not take",
                                        own.encoding(), *excess)};
    }
    if (const auto excess = excess_of(own, terms.sends, other->decodes)) {
      return tl::unexpected{fmt::format("it would send {} with {}, which a member does not take",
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

// Telephone events and comfort noise.
void add_companions(StreamAgreement& agreement, const std::vector<Codec>& of_session,
                    const Party& party, const Media& line, const Media* offered) {
  for (const Codec& codec : of_session) {
    if (codec.carries_media()) continue;
    for (const Codec* own : matches_for(codec, line.codecs)) {
      if (agreement.types.of_session[own->payload_type] != PayloadTypes::none) continue;
      agreement.types.pair(codec.payload_type, own->payload_type);
      agreement.codecs.push_back(*own);
      break;
    }
  }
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

tl::expected<StreamAgreement, std::string> agree_among(const std::vector<Codec>& of_session,
                                                       const Party& party, const Others& others,
                                                       const Media& line, const Media* offered) {
  std::string objection;
  for (const Codec& codec : of_session) {
    if (!codec.carries_media()) continue;
    for (const Codec* match : matches_for(codec, line.codecs)) {
      StreamAgreement agreement{.codecs = {*match}};
      const auto terms = fit_codec(codec, agreement.codecs.front(), others, line, offered);
      if (!terms) {
        if (objection.empty()) objection = terms.error();
        continue;
      }
      agreement.terms = *terms;
      agreement.max_ptime = shorter(line.max_ptime, others.max_ptime());
      agreement.types.pair(codec.payload_type, match->payload_type);
      add_companions(agreement, of_session, party, line, offered);
      return agreement;
    }
  }
  return tl::unexpected{objection};
}

}  // namespace

tl::expected<StreamAgreement, std::string> agree_on_stream(const Party& party,
                                                           const StreamSpec& stream,
                                                           const Media& line,
                                                           const Media* offered) {
  const Others others{party, stream};
  const std::vector<Codec> usable = others.usable_codecs();
  auto agreement = agree_among(usable, party, others, line, offered);
  // Adopted codecs go with the call that brought them. A member who is left alone keeps them if it
  // can.
  const bool is_open =
      stream.codecs.empty() || (stream.has_adopted_codecs && others.empty() && !offered &&
                                !(agreement && others.party_is_on_stream()));
  if (is_open) {
    std::vector<Codec> adopted = adoptable(line.codecs, party.network.codec_preference);
    agreement = agree_among(adopted, party, others, line, offered);
    if (agreement) agreement->adopted = std::move(adopted);
  }
  if (agreement || !agreement.error().empty()) return agreement;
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
