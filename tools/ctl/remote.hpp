#pragma once

#include "tools/ctl/commands.hpp"
#include "tools/ctl/document.hpp"
#include "tools/ctl/failure.hpp"
#include "tools/ctl/output.hpp"

namespace burst::ctl {

inline std::string session_path(const Common& common) {
  return "/v1/sessions/" + tools::percent_encoded(common.session);
}

inline std::string member_path(const Common& common) {
  return session_path(common) + "/members/" + tools::percent_encoded(common.member);
}

// A reply without a body is an empty object.
inline Document document_of(const tools::ApiReply& reply) {
  if (reply.success().empty()) return {};
  if (const auto document = Document::of_reply(reply.body)) return *document;
  throw Failure{Exit::failed, "{}: the answer is not JSON. Is --api the relay's API?",
                reply.request};
}

inline Document ask(const Common& common, const tools::ApiRequest& request) {
  return document_of(tools::ApiClient{common.api}.call(request));
}

// Writes the document with --json, and otherwise the text, which must be printable.
inline void present(const Common& common, const Document& document, const std::string& text) {
  emit(common.json ? document.json(2) + '\n' : text);
}

inline void confirm(const Common& common, const Document& reply, const std::string& sentence) {
  present(common, reply, tools::printable(sentence) + '\n');
}

}  // namespace burst::ctl
