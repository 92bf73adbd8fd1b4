// What a message's sender is told. OMA names the media types; the XML is our own.
#include <fmt/core.h>

#include <algorithm>

#include "control/msrp/transfer.hpp"

namespace burst::msrp {
namespace {

constexpr std::string_view final_type = "application/vnd.oma.poc.final-report+xml";
constexpr std::string_view progress_type = "application/vnd.oma.poc.detailed-progress-report+xml";
constexpr std::size_t report_body_max = 10'240;  // RFC 4975 §7.1

std::string escaped(std::string_view text) {
  std::string safe;
  for (const char c : text) {
    const bool is_markup = c == '<' || c == '>' || c == '&' || c == '"';
    safe += is_markup ? fmt::format("&#{};", +c) : std::string(1, c);
  }
  return safe;
}

// A Message-ID is the client's bytes, which need not be UTF-8 or characters that XML allows.
std::string percent_encoded_outside_ascii(std::string_view text) {
  std::string safe;
  for (const unsigned char c : text) {
    safe += c < ' ' || c > '~' ? fmt::format("%{:02X}", c) : std::string(1, static_cast<char>(c));
  }
  return safe;
}

}  // namespace

// As the sender counts, whose CPIM headers may have had another length.
std::uint64_t Transfer::bytes_taken_by(const Recipient& recipient) const {
  if (recipient.bytes_answered == 0) return 0;
  return std::max<std::int64_t>(static_cast<std::int64_t>(recipient.bytes_answered) - growth_, 0);
}

// As many documents as it takes to name every recipient.
std::vector<std::string> Transfer::xml(std::string_view element, std::size_t size_max) const {
  const std::string opening =
      fmt::format(R"(<?xml version="1.0" encoding="UTF-8"?>{}<{} message-id="{}" bytes="{}">{})",
                  '\n', element, escaped(percent_encoded_outside_ascii(first_.message_id)),
                  reassembly_.bytes_in_order(), '\n');
  const std::string closing = fmt::format("</{}>\n", element);
  std::vector<std::string> documents{opening};
  for (const Recipient& recipient : recipients_) {
    std::string line =
        fmt::format(R"(  <recipient uri="{}" bytes="{}")", escaped(recipient.occupant->seat.uri),
                    bytes_taken_by(recipient));
    if (const auto& outcome = recipient.outcome) {
      line += fmt::format(R"( status="{}" reason="{}")", outcome->status, outcome->comment);
    }
    line += "/>\n";
    if (documents.back().size() + line.size() + closing.size() > size_max) {
      documents.push_back(opening);
    }
    documents.back() += line;
  }
  for (std::string& document : documents) document += closing;
  return documents;
}

// RFC 4975 §7.1.2
void Transfer::report(Verdict verdict, std::string_view content_type, std::string body) const {
  if (!sender_->is_connected()) return;
  std::string headers = fmt::format("Status: 000 {:03} {}\r\n", verdict.status, verdict.comment);
  if (!body.empty()) headers += fmt::format("Content-Type: {}\r\n", content_type);
  const std::string transaction = transaction_prefix_for(body);
  const auto total = reassembly_.total();
  const std::uint64_t end = reassembly_.has_last_chunk() ? *total : reassembly_.bytes_in_order();
  send(*sender_->connection, sender_->seat,
       {"REPORT", transaction, first_.message_id, 1, end, total, headers,
        body.empty() ? nullptr : std::make_shared<const std::string>(std::move(body))});
}

// The switch is the far end of the sender's session (RFC 7701 §6.3).
void Transfer::report_receipt() const {
  if (first_.success_report) report(ok);
}

void Transfer::report_gap() const {
  if (reassembly_.has_last_chunk() && first_.failure_report != FailureReport::no) {
    report({408, "Chunks are missing"});
  }
}

// Reports must not pile up on a slow link, in front of the responses.
void Transfer::report_progress() {
  if (!sender_->seat.progress_report || !sender_->is_connected()) return;
  if (sender_->connection->unsent() > report_body_max) return;
  for (std::string& document : xml("progress-report", report_body_max))
    report(ok, progress_type, std::move(document));
}

// A failure REPORT ends the sender's session (§7.3.2), so it is only for a message that nobody got.
// Unasked, the final report is sent only then, or to say that a delivery broke off.
void Transfer::report_outcome() const {
  const Seat& seat = sender_->seat;
  const auto broke_off = std::find_if(recipients_.begin(), recipients_.end(), [](const auto& each) {
    return !each.outcome->is_ok() && each.connection;
  });
  const bool has_failed = delivered_ == 0 && !recipients_.empty();
  const bool tells_of_failure =
      (has_failed || broke_off != recipients_.end()) && first_.failure_report != FailureReport::no;
  if (!tells_of_failure && !seat.final_report) return;

  std::string body = std::move(xml("final-report", std::string::npos).front());
  const bool fits = body.size() <= report_body_max;
  if (has_failed && tells_of_failure) {
    const Recipient& example = broke_off != recipients_.end() ? *broke_off : recipients_.front();
    report(*example.outcome, final_type, fits ? body : "");
    if (!fits && seat.final_report) send_final_report(std::move(body));
  } else if (!has_failed && fits && first_.success_report) {
    report(ok, final_type, std::move(body));
  } else if (seat.final_report || accepts(seat.receives, final_type)) {  // §8.6
    send_final_report(std::move(body));
  }
}

void Transfer::send_final_report(std::string body) const {
  if (!sender_->is_connected()) return;
  const std::string token = transaction_prefix_for(body);
  const std::size_t size = body.size();
  const std::string headers = fmt::format("Failure-Report: no\r\nContent-Type: {}\r\n", final_type);
  send(*sender_->connection, sender_->seat,
       {"SEND", token, token, 1, size, size, headers,
        std::make_shared<const std::string>(std::move(body))});
}

}  // namespace burst::msrp
