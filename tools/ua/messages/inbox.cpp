#include "tools/ua/messages/inbox.hpp"

#include "tools/ua/messages/disposition.hpp"

namespace burst::ua {
namespace {

constexpr std::size_t arrivals_max = 256;
constexpr std::size_t early_bytes_max = 16 << 20;
constexpr msrp::Verdict stop_sending{413, "Stop sending this message"};

}  // namespace

void Inbox::on_request(msrp::Connection& from, msrp::Head head) {
  request_ = std::move(head);
  offset_ = request_->range.start - 1;
  if (const auto verdict = admit(*request_)) answer(from, *verdict);
}

// Has a verdict if the body need not be read.
std::optional<msrp::Verdict> Inbox::admit(const msrp::Head& head) {
  if (head.method != "SEND") return msrp::Verdict{501, "Unknown method"};
  if (!head.fault.empty()) {
    end(head.message_id, false);
    return msrp::Verdict{400, head.fault};
  }
  if (arrivals_.contains(head.message_id)) return std::nullopt;
  if (!head.has_body) return msrp::ok;
  if (head.range.start != 1 || arrivals_.size() == arrivals_max) return stop_sending;

  Arrival& arrival = arrivals_[head.message_id];
  arrival.message = {++last_id_, head.sender, head.content_type, file_name_in(head.content_headers),
                     head.range.total};
  if (handlers_.on_begin) handlers_.on_begin(arrival.message);
  return std::nullopt;
}

void Inbox::on_piece(msrp::Connection& from, msrp::Piece piece) {
  if (!request_) return;
  const std::string id = request_->message_id;
  Arrival& arrival = arrivals_.at(id);
  if (!deliver(arrival, std::move(piece.body))) {
    end(id, false);
    return answer(from, stop_sending);
  }
  if (piece.flag == msrp::Flag::none) return;

  const std::uint64_t size = arrival.delivered;
  const bool is_complete = piece.flag == msrp::Flag::last && arrival.early.empty() &&
                           size >= request_->range.total.value_or(size);
  const bool is_reported = is_complete && request_->success_report;
  if (piece.flag != msrp::Flag::more) end(id, is_complete);
  const bool lacks_bytes = piece.flag == msrp::Flag::last && !is_complete;
  answer(from, lacks_bytes ? msrp::Verdict{400, "Fewer bytes than Byte-Range says"} : msrp::ok);
  if (is_reported) {
    msrp::send(from, paths_,
               {"REPORT", msrp::random_token(16), id, 1, size, size, "Status: 000 200 OK\r\n", {}});
  }
}

// §7.3.1: chunks may overlap, and may come out of order.
bool Inbox::deliver(Arrival& arrival, std::string bytes) {
  const std::size_t size = bytes.size();
  if (size == 0) return true;
  arrival.early.emplace(offset_, std::move(bytes));
  offset_ += size;
  early_bytes_ += size;

  while (!arrival.early.empty() && arrival.early.begin()->first <= arrival.delivered) {
    const auto next = arrival.early.extract(arrival.early.begin());
    std::string_view fresh = next.mapped();
    early_bytes_ -= fresh.size();
    fresh.remove_prefix(std::min(arrival.delivered - next.key(), fresh.size()));
    arrival.delivered += fresh.size();
    if (!fresh.empty() && handlers_.on_piece && !handlers_.on_piece(arrival.message, fresh)) {
      return false;
    }
  }
  return early_bytes_ <= early_bytes_max;
}

void Inbox::end(const std::string& message_id, bool is_complete) {
  const auto ended = arrivals_.extract(message_id);
  if (!ended) return;
  for (const auto& [offset, bytes] : ended.mapped().early) early_bytes_ -= bytes.size();
  if (handlers_.on_end) handlers_.on_end(ended.mapped().message, is_complete);
}

void Inbox::answer(msrp::Connection& to, msrp::Verdict verdict) {
  msrp::respond(to, *request_, verdict);
  request_.reset();
}

void Inbox::on_connection_lost() {
  request_.reset();
  while (!arrivals_.empty()) end(arrivals_.begin()->first, false);
}

}  // namespace burst::ua
