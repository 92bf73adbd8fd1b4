// The JSON forms of sessions and members. Readers throw InvalidField.
#pragma once

#include "control/sessions/network.hpp"
#include "control/sessions/spec.hpp"
#include "control/text/input.hpp"
#include "control/text/json_writer.hpp"

namespace burst::control {

// All but `members` and `crisis`.
SessionSpec read_session(const Input& in);
void write(JsonWriter& out, const SessionSpec& spec);

CrisisRequest read_crisis_request(const Input& in);

std::unique_ptr<MemberSpec> read_member(const Input& in, const Network& network);
void write(JsonWriter& out, const MemberSpec& spec);
// With the `talks_by` that is in effect, in place of the one that was asked for.
void write(JsonWriter& out, const MemberSpec& spec, floor::TalksBy talks_by);

std::vector<std::string> read_accept_types(const Input& in);

std::vector<Codec> read_codecs(const Input& in);
void write_codecs(JsonWriter& out, const std::vector<Codec>& codecs);
std::uint8_t read_payload_type(const Input& in);
Rare<PayloadTypes> read_payload_types(const Input& in);
void write(JsonWriter& out, const PayloadTypes& types);

// A definition as a tree, for a merge patch to work on.
template <class Spec, class Tree = Json>
Tree tree_of(const Spec& spec) {
  JsonWriter out;
  write(out, spec);
  return parse_json(out.finish());
}

}  // namespace burst::control
