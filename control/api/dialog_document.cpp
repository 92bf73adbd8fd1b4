// A member's `sdp` field.
#include "control/api/member_fields.hpp"

namespace burst::control {
namespace {

std::string read_word(const Input& in) { return in ? in.text(word_size_max) : ""; }

std::optional<std::uint8_t> read_level(const Input& in) {
  return in ? std::optional<std::uint8_t>{in.number(0, 3)} : std::nullopt;
}

CodecTerms read_codec_terms(const Input& in) {
  constexpr std::size_t limits_size_max = 2048;
  const auto read_limits = [&](std::string_view key) {
    return in[key] ? in[key].text(limits_size_max) : "";
  };
  in.allow_only({"payload_type", "decodes", "sends", "max_ptime", "ptime"});
  CodecTerms terms{read_payload_type(in["payload_type"]), read_limits("decodes"),
                   read_limits("sends")};
  in["max_ptime"].read(terms.max_ptime);
  in["ptime"].read(terms.ptime);
  return terms;
}

void write(JsonWriter& out, const CodecTerms& terms) {
  out.field("payload_type", terms.payload_type)
      .field_if_set("decodes", terms.decodes)
      .field_if_set("sends", terms.sends)
      .field_if_set("max_ptime", terms.max_ptime)
      .field_if_set("ptime", terms.ptime);
}

DialogLine read_dialog_line(const Input& in) {
  in.allow_only({"media", "transport", "format", "name", "label", "floor_id", "priority", "port",
                 "sends_session_types", "codec"});
  DialogLine line{read_word(in["media"]),    read_word(in["transport"]), read_word(in["format"]),
                  read_word(in["name"]),     read_word(in["label"]),     read_word(in["floor_id"]),
                  read_level(in["priority"])};
  in["port"].read(line.port);
  in["sends_session_types"].read(line.sends_session_types);
  if (in["codec"]) line.codec = read_codec_terms(in["codec"]);
  return line;
}

}  // namespace

Dialog read_dialog(const Input& in) {
  in.allow_only({"id", "version", "digest", "max_priority", "holds", "lines", "client_version"});
  Dialog dialog{.max_priority = read_level(in["max_priority"])};
  in["id"].read(dialog.id);
  in["version"].read(dialog.version);
  in["digest"].read(dialog.digest);
  in["holds"].read(dialog.holds);
  in["client_version"].read(dialog.client_version);
  for (const Input& line : in["lines"].elements()) {
    if (dialog.lines.size() == media_lines_max) line.refuse("is one too many");
    dialog.lines.push_back(read_dialog_line(line));
  }
  return dialog;
}

void write(JsonWriter& out, const Dialog& dialog) {
  out.field("id", dialog.id)
      .field("version", dialog.version)
      .field("digest", dialog.digest)
      .field_if_set("max_priority", dialog.max_priority)
      .field_if_set("client_version", dialog.client_version)
      .field("holds", dialog.holds);
  out.objects("lines", dialog.lines.begin(), dialog.lines.end(), [&](const DialogLine& line) {
    out.field("media", line.media)
        .field("transport", line.transport)
        .field("format", line.format)
        .field_if_set("name", line.name)
        .field_if_set("label", line.label)
        .field_if_set("floor_id", line.floor_id)
        .field_if_set("priority", line.priority)
        .field_if_set("port", line.port)
        .field_if_set("sends_session_types", line.sends_session_types);
    if (line.codec) out.field("codec", [&] { write(out, *line.codec); });
  });
}

}  // namespace burst::control
