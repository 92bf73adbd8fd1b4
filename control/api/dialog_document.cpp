// A member's `sdp` field.
#include "control/api/member_fields.hpp"

namespace burst::control {
namespace {

std::string read_word(const Input& in) { return in ? in.text(word_size_max) : ""; }

std::optional<std::uint8_t> read_level(const Input& in) {
  return in ? std::optional<std::uint8_t>{in.number(0, 3)} : std::nullopt;
}

DialogLine read_dialog_line(const Input& in) {
  in.allow_only({"media", "transport", "format", "name", "label", "floor_id", "priority", "port",
                 "sends_session_types"});
  DialogLine line{read_word(in["media"]),    read_word(in["transport"]), read_word(in["format"]),
                  read_word(in["name"]),     read_word(in["label"]),     read_word(in["floor_id"]),
                  read_level(in["priority"])};
  in["port"].read(line.port);
  in["sends_session_types"].read(line.sends_session_types);
  return line;
}

}  // namespace

Dialog read_dialog(const Input& in) {
  in.allow_only({"id", "version", "digest", "max_priority", "holds", "lines"});
  Dialog dialog{.max_priority = read_level(in["max_priority"])};
  in["id"].read(dialog.id);
  in["version"].read(dialog.version);
  in["digest"].read(dialog.digest);
  in["holds"].read(dialog.holds);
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
  });
}

}  // namespace burst::control
