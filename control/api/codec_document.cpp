// A stream's codecs, and a member's own numbers for them.
#include "control/api/documents.hpp"
#include "control/sdp/lines.hpp"

namespace burst::control {
namespace {

constexpr std::size_t fmtp_size_max = 1024;

std::uint8_t checked_payload_type(std::optional<std::uint64_t> type, const Input& at) {
  if (!type || !is_usable_payload_type(*type)) {
    at.refuse("a payload type is a number from 0 to 63 or from 96 to 127");
  }
  return static_cast<std::uint8_t>(*type);
}

Codec read_codec(const Input& in) {
  in.allow_only({"payload_type", "encoding", "fmtp"});
  Codec codec{read_payload_type(in["payload_type"])};
  const std::string encoding = in["encoding"].text(64);
  const std::size_t name_end = encoding.find('/');
  const std::size_t rate_end = encoding.find('/', name_end + 1);
  const auto rate = parse_unsigned(encoding.substr(name_end + 1, rate_end - name_end - 1));
  const auto channels =
      rate_end == std::string::npos ? 1 : parse_unsigned(encoding.substr(rate_end + 1)).value_or(0);
  codec.name = encoding.substr(0, name_end);
  if (name_end == std::string::npos || !sdp::is_token(codec.name) || rate.value_or(0) == 0 ||
      rate > 1'000'000 || channels == 0 || channels > 255) {
    in["encoding"].refuse("must be a name and a clock rate, such as AMR-WB/16000 or opus/48000/2");
  }
  codec.clock_rate = *rate;
  codec.channels = channels;
  if (in["fmtp"]) codec.fmtp = in["fmtp"].text(fmtp_size_max);
  return codec;
}

}  // namespace

std::uint8_t read_payload_type(const Input& in) {
  return checked_payload_type(in.number(0, 127), in);
}

std::vector<Codec> read_codecs(const Input& in) {
  std::vector<Codec> codecs;
  for (const Input& entry : in ? in.elements() : std::vector<Input>{}) {
    Codec codec = read_codec(entry);
    const auto has_its_number = [&](const Codec& other) {
      return other.payload_type == codec.payload_type;
    };
    if (std::any_of(codecs.begin(), codecs.end(), has_its_number)) {
      entry["payload_type"].refuse("is listed twice");
    }
    codecs.push_back(std::move(codec));
  }
  return codecs;
}

void write_codecs(JsonWriter& out, const std::vector<Codec>& codecs) {
  if (codecs.empty()) return;
  out.objects("codecs", codecs.begin(), codecs.end(), [&](const Codec& codec) {
    out.field("payload_type", codec.payload_type)
        .field("encoding", codec.encoding())
        .field_if_set("fmtp", codec.fmtp);
  });
}

Rare<PayloadTypes> read_payload_types(const Input& in) {
  if (!in) return {};
  PayloadTypes types;
  in.for_each_member([&](const std::string& key, const Input& value) {
    const std::uint8_t of_session = checked_payload_type(parse_unsigned(key), value);
    const std::uint8_t own = read_payload_type(value);
    if (types.own[of_session] != PayloadTypes::none ||
        types.of_session[own] != PayloadTypes::none) {
      value.refuse("pairs a number that is paired already");
    }
    types.pair(of_session, own);
  });
  return types;
}

void write(JsonWriter& out, const PayloadTypes& types) {
  for (unsigned type = 0; type < types.own.size(); ++type) {
    if (types.own[type] != PayloadTypes::none) out.field(std::to_string(type), types.own[type]);
  }
}

}  // namespace burst::control
