#include "control/sessions/talks_by.hpp"

namespace burst::control {
namespace {

using relay::AudioFormat;

AudioFormat format_of(const Codec& codec) {
  if (codec.is("PCMU")) return AudioFormat::pcmu;
  if (codec.is("PCMA")) return AudioFormat::pcma;
  if (codec.is("CN")) return AudioFormat::comfort_noise;
  if (codec.is("telephone-event")) return AudioFormat::telephone_event;
  if (codec.is("G729") && codec.parameter("annexb") != "no") return AudioFormat::g729_annex_b;
  if ((!codec.is("AMR") && !codec.is("AMR-WB")) || codec.parameter("interleaving"))
    return AudioFormat::opaque;
  // RFC 4867 §8.1: the last two imply the first.
  const auto is_on = [&](std::string_view key) {
    return codec.parameter(key).value_or("0") != "0";
  };
  const bool is_aligned = is_on("octet-align") || is_on("crc") || is_on("robust-sorting");
  if (codec.is("AMR")) return is_aligned ? AudioFormat::amr_octet_aligned : AudioFormat::amr;
  return is_aligned ? AudioFormat::amr_wb_octet_aligned : AudioFormat::amr_wb;
}

// Calls visit(the number that the member sends it under, the session's codec).
template <class Visit>
void for_each_codec_sent(const StreamEnd& end, const StreamSpec& stream, Visit visit) {
  for (const Codec& codec : stream.codecs) {
    if (!end.payload_types) {
      visit(codec.payload_type, codec);
      continue;
    }
    const PayloadTypes::Table& of_session = end.payload_types->of_session;
    for (unsigned type = 0; type < of_session.size(); ++type) {
      if (of_session[type] == codec.payload_type) visit(type, codec);
    }
  }
}

}  // namespace

const Codec* codec_that_hides_speech(const MemberSpec& member, const SessionSpec& session) {
  if (member.talks_by != floor::TalksBy::voice) return nullptr;
  const Codec* found = nullptr;
  for (const StreamEnd& end : member.streams) {
    const StreamSpec* const stream = find_named(session.streams, end.name);
    if (!stream || stream->kind != MediaKind::audio || stream->floor.empty() ||
        end.audio_level_id != 0)
      continue;
    for_each_codec_sent(end, *stream, [&](unsigned /*type*/, const Codec& codec) {
      if (!found && format_of(codec) == AudioFormat::opaque) found = &codec;
    });
  }
  return found;
}

floor::TalksBy talks_by_in_effect(const MemberSpec& member, const SessionSpec& session) {
  return codec_that_hides_speech(member, session) ? floor::TalksBy::dtmf : member.talks_by;
}

relay::PttSettings ptt_settings_of(const MemberSpec& member, const StreamEnd& end,
                                   const SessionSpec& session) {
  relay::PttSettings settings{talks_by_in_effect(member, session), end.audio_level_id, {}};
  auto& formats = settings.formats;
  // RFC 3551 §6
  formats[0] = AudioFormat::pcmu;
  formats[8] = AudioFormat::pcma;
  formats[13] = AudioFormat::comfort_noise;
  formats[usual_dtmf_payload_type] = AudioFormat::telephone_event;
  for_each_codec_sent(end, *find_named(session.streams, end.name),
                      [&](unsigned type, const Codec& codec) { formats[type] = format_of(codec); });
  if (end.dtmf_payload_type) formats[*end.dtmf_payload_type] = AudioFormat::telephone_event;
  return settings;
}

}  // namespace burst::control
