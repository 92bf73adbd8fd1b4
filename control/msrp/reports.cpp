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

}  // namespace

// A recipient answers chunks, which are nearly all of one size.
std::uint64_t Transfer::bytes_taken_by(const Recipient& recipient) const {
  if (chunks_ == 0) return 0;
  return static_cast<std::uint64_t>(static_cast<unsigned __int128>(received_) *
                                    recipient.chunks_taken / chunks_);
}

// As many documents as it takes to name every recipient.
std::vector<std::string> Transfer::xml(std::string_view element, std::size_t size_max) const {
  const std::string opening =
      fmt::format(R"(<?xml version="1.0" encoding="UTF-8"?>{}<{} message-id="{}" bytes="{}">{})",
                  '\n', element, escaped(first_.message_id), received_, '\n');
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
  std::string headers = fmt::format("Status: 000 {} {}\r\n", verdict.status, verdict.comment);
  if (!body.empty()) headers += fmt::format("Content-Type: {}\r\n", content_type);
  const std::string transaction = transaction_prefix_for(body);
  send(*sender_->connection, sender_->seat,
       {"REPORT", transaction, first_.message_id, 1, received_, total_, headers,
        body.empty() ? nullptr : std::make_shared<const std::string>(std::move(body))});
}

// The switch is the far end of the sender's session (RFC 7701 §6.3).
void Transfer::report_receipt() const {
  if (first_.success_report) report(ok);
}

void Transfer::report_progress() {
  if (!sender_->seat.progress_report) return;
  for (std::string& document : xml("progress-report", report_body_max))
    report(ok, progress_type, std::move(document));
}

// It goes in a REPORT if the SEND allowed one with this status, and it fits. Unasked, it is sent
// only to say that a delivery failed or that nobody got the message.
void Transfer::report_outcome() const {
  const auto failed = [](const Recipient& each) { return !each.outcome->is_ok(); };
  const auto broke_off = [&](const Recipient& each) { return failed(each) && each.connection; };
  auto failure = std::find_if(recipients_.begin(), recipients_.end(), broke_off);
  if (failure == recipients_.end() && std::all_of(recipients_.begin(), recipients_.end(), failed)) {
    failure = recipients_.begin();
  }

  const bool reports_failure =
      failure != recipients_.end() && first_.failure_report != FailureReport::no;
  if (!reports_failure && !sender_->seat.final_report) return;
  std::string body = std::move(xml("final-report", std::string::npos).front());
  const bool fits = body.size() <= report_body_max;
  if (reports_failure) report(*failure->outcome, final_type, fits ? body : "");
  if (reports_failure && fits) return;

  if (fits && failure == recipients_.end() && first_.success_report) {
    report(ok, final_type, std::move(body));
  } else if (sender_->seat.final_report && sender_->is_connected()) {
    const std::string token = transaction_prefix_for(body);
    const std::size_t size = body.size();
    const std::string headers =
        fmt::format("Failure-Report: no\r\nContent-Type: {}\r\n", final_type);
    send(*sender_->connection, sender_->seat,
         {"SEND", token, token, 1, size, size, headers,
          std::make_shared<const std::string>(std::move(body))});
  }
}

}  // namespace burst::msrp
