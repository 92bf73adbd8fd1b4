#include "control/msrp/transfer.hpp"

#include <fmt/core.h>

#include <charconv>

#include "control/msrp/cpim.hpp"

namespace burst::msrp {
namespace {

using namespace std::chrono_literals;

constexpr Duration transaction_timeout = 30s;  // RFC 4975 §7.1.1
constexpr Duration progress_interval = 1s;
// A recipient may answer 200 and then report a failure (§7.1.4). The final report waits a moment
// for that, and a later one is followed by a corrected final report.
constexpr Duration final_report_delay = 1s;
constexpr Duration late_report_time = 30s;
constexpr std::size_t ended_max = 32;
constexpr std::size_t cpim_headers_max = 16 << 10;
constexpr std::size_t message_id_random_size = 16, message_id_serial_size = 8;

constexpr Verdict timed_out{408, "no answer"}, cut_off{408, "connection lost or too slow"},
    too_large{413, "larger than its max_size"}, unwanted_type{415, "type not accepted"},
    on_hold{403, "on hold"}, has_left{481, "left"}, not_connected{481, "not connected"},
    aborted{400, "message aborted"};

thread_local std::size_t held = 0;

Text counted(std::string body) {
  held += body.size();
  return {new std::string{std::move(body)}, [](const std::string* text) {
            held -= text->size();
            delete text;
          }};
}

bool is_cpim(const Head& head) { return accepts({"message/cpim"}, head.content_type); }

// 6.4.4.3.12 step 4. Only the content's own headers are passed on, so nothing else can name a
// sender.
std::string headers_for(const Seat& sender, std::string_view content_headers,
                        std::string_view content_type) {
  return fmt::format("Sender: <{}>\r\n{}Content-Type: {}\r\n", sender.uri, content_headers,
                     content_type);
}

}  // namespace

void Occupant::end_message(const std::string& message_id) {
  std::erase(ended, message_id);
  if (ended.size() == ended_max) ended.erase(ended.begin());
  if (message_id.size() <= Head::message_id_size_max) ended.push_back(message_id);
  unfinished.erase(message_id);
}

std::size_t Transfer::bytes_held() noexcept { return held; }

Transfer::Transfer(std::uint32_t serial, const Head& first, std::shared_ptr<Occupant> sender,
                   const std::vector<std::shared_ptr<Occupant>>& room, Tally& tally, Instant now)
    : serial_{serial},
      first_{first},
      sender_{std::move(sender)},
      envelope_{std::make_shared<Envelope>(
          Envelope{serial, fmt::format("{}{:0{}x}", random_token(message_id_random_size), serial,
                                       message_id_serial_size)})},
      tally_{tally},
      last_input_{now},
      last_output_{now},
      next_progress_{now + progress_interval} {
  if (sender_->seat.privacy && is_cpim(first)) cpim_headers_.emplace();
  recipients_.reserve(room.size());
  for (const auto& occupant : room) {
    if (occupant == sender_ || (occupant->seat.is_ordinary && sender_->seat.is_ordinary)) continue;
    recipients_.push_back({occupant});
  }
  awaited_ = recipients_.size();
}

std::optional<std::uint32_t> Transfer::serial_in(std::string_view message_id) {
  if (message_id.size() != message_id_random_size + message_id_serial_size) return std::nullopt;
  const char* const digits = message_id.data() + message_id_random_size;
  std::uint32_t serial = 0;
  std::from_chars(digits, digits + message_id_serial_size, serial, 16);
  return serial;
}

// A file's name may be only in the chunk that starts it, which need not be the first to come.
void Transfer::begin_chunk(const Head& head, Instant now) {
  last_input_ = now;
  if (envelope_->headers.empty() || (head.range.start == 1 && reassembly_.bytes_in_order() == 0)) {
    envelope_->headers = headers_for(sender_->seat, head.content_headers, first_.content_type);
  }
}

std::optional<Verdict> Transfer::reason_to_pass_by(const Recipient& recipient) const {
  const Occupant& occupant = *recipient.occupant;
  if (!occupant.is_present) return has_left;
  if (recipient.connection && !recipient.connection->is_open()) return cut_off;
  if (recipient.delivery && recipient.delivery->has_ended) return cut_off;
  if (occupant.seat.hold) return on_hold;
  if (!occupant.is_connected()) return not_connected;
  if (recipient.connection && recipient.connection != occupant.connection) return cut_off;
  if (!accepts(occupant.seat.receives, first_.content_type)) return unwanted_type;
  const std::uint64_t size = reassembly_.total().value_or(reassembly_.bytes_in_order()) + growth_;
  return size > occupant.seat.max_size.value_or(size) ? std::optional{too_large} : std::nullopt;
}

// Keeps the body back until the CPIM headers are whole.
std::optional<Verdict> Transfer::hide_sender(std::string& body, bool is_last) {
  const bool ends_a_line = body.find('\n') != std::string::npos;
  const std::string& text = cpim_headers_->append(std::exchange(body, {}));
  auto rewritten = ends_a_line ? with_cpim_sender(text, sender_->seat.uri) : std::nullopt;
  if (!rewritten) {
    if (!is_last && text.size() <= cpim_headers_max) return std::nullopt;
    return Verdict{400, "The CPIM headers do not end"};
  }
  growth_ = std::ssize(*rewritten) - std::ssize(text);
  body = std::move(*rewritten);
  cpim_headers_.reset();
  return std::nullopt;
}

std::optional<Verdict> Transfer::forward(const ByteRange& range, Piece piece, Instant now) {
  const bool completes = is_completed_by(range.start, piece);
  const std::size_t size = piece.body.size();
  std::vector<std::string> ready;
  if (const auto objection = reassembly_.add(range, std::move(piece), ready)) return objection;
  tally_.bytes_in.add(size);
  last_input_ = last_output_ = now;
  if (completes && ready.empty()) ready.emplace_back();
  for (std::string& body : ready) {
    const bool is_last = completes && &body == &ready.back();
    if (const auto objection = cpim_headers_ ? hide_sender(body, is_last) : std::nullopt) {
      return objection;
    }
    if (!cpim_headers_) send_to_all(std::move(body), is_last ? Flag::last : Flag::more);
  }
  is_sent_ = completes;
  return std::nullopt;
}

void Transfer::send_to_all(std::string body, Flag flag) {
  std::optional<std::uint64_t> total = reassembly_.total();
  if (total) *total += growth_;
  std::string prefix = transaction_prefix_for(body);
  const auto segment = std::make_shared<const Segment>(
      Segment{counted(std::move(body)), std::move(prefix), total, flag});
  for (std::uint32_t n = 0; n < recipients_.size(); ++n) {
    Recipient& recipient = recipients_[n];
    if (recipient.outcome) continue;
    if (const auto reason = reason_to_pass_by(recipient)) {
      give_up_on(recipient, *reason);
      continue;
    }
    if (!recipient.connection) {
      const auto& occupant = recipient.occupant;
      recipient.connection = occupant->connection;
      recipient.delivery =
          std::make_shared<Delivery>(Delivery{envelope_, {occupant, &occupant->seat}, n});
    }
    recipient.is_on_its_way = true;
    recipient.connection->enqueue(recipient.delivery, segment);
    tally_.bytes_out.add(segment->body->size());
  }
}

// Somebody who has had a part is told that no more will come.
void Transfer::give_up_on(Recipient& recipient, Verdict why) {
  if (const auto& delivery = recipient.delivery) {
    recipient.connection->withdraw(*delivery);
    const bool is_there = recipient.occupant->connection == recipient.connection;
    if (is_there && delivery->bytes_written > 0 && !delivery->has_ended) {
      const Segment end{std::make_shared<const std::string>(), transaction_prefix_for({}),
                        std::nullopt, Flag::aborted};
      delivery->write_chunk(*recipient.connection, end, 0, 0);
    }
  }
  settle(recipient, why);
}

// §10.5: after a 413 not even the chunk that aborts the message may follow.
void Transfer::take_refusal(Recipient& recipient, unsigned status) {
  if (status == too_large.status) recipient.delivery->has_ended = true;
  give_up_on(recipient, {status, "refused"});
}

void Transfer::settle(Recipient& recipient, Verdict outcome) {
  recipient.outcome = outcome;
  recipient.delivery = nullptr;
  --awaited_;
  delivered_ += outcome.is_ok();
  (outcome.is_ok() ? tally_.delivered : tally_.undelivered).add();
}

void Transfer::abort() {
  for (Recipient& recipient : recipients_) {
    if (!recipient.outcome) give_up_on(recipient, aborted);
  }
  reassembly_.discard();
  is_sent_ = is_reported_ = true;
}

void Transfer::on_answer(const Receipt& receipt, Connection& from, unsigned status, Instant now) {
  if (receipt.recipient >= recipients_.size()) return;
  Recipient& recipient = recipients_[receipt.recipient];
  if (recipient.outcome || recipient.connection.get() != &from) return;
  const Delivery& delivery = *recipient.delivery;
  if (receipt.end > delivery.bytes_written) return;
  if (status != ok.status) return take_refusal(recipient, status);
  if (receipt.end > recipient.bytes_answered) {
    last_output_ = now;
    from.note_answered(receipt.end - std::exchange(recipient.bytes_answered, receipt.end));
  }
  if (!receipt.is_last || !is_sent_ || !delivery.has_ended) return;
  last_outcome_ = now;
  settle(recipient, {ok.status, "delivered"});
}

// §7.3.2: a failure REPORT counts as a response with its status would have.
void Transfer::on_report(const Head& report, const Occupant& from, Instant now) {
  if (report.message_id != envelope_->message_id) return;
  const auto recipient = std::find_if(
      recipients_.begin(), recipients_.end(),
      [&](const auto& each) { return each.occupant.get() == &from && each.connection; });
  if (recipient == recipients_.end()) return;
  if (!recipient->outcome) return take_refusal(*recipient, report.status);
  if (!recipient->outcome->is_ok()) return;
  recipient->outcome = Verdict{report.status, "refused"};
  --delivered_;
  tally_.undelivered.add();
  if (std::exchange(is_reported_, false)) last_outcome_ = now;
}

void Transfer::tick(Instant now) {
  if (is_settled()) return;
  for (Recipient& recipient : recipients_) {
    if (!recipient.delivery) continue;
    const Connection& connection = *recipient.connection;
    if (!connection.is_open()) {
      give_up_on(recipient, cut_off);
    } else if (recipient.occupant->connection != recipient.connection) {
      give_up_on(recipient, recipient.occupant->is_present ? cut_off : has_left);
    } else {
      if (!connection.is_delivering()) recipient.is_on_its_way = false;
      last_output_ = std::max(last_output_, recipient.is_on_its_way ? now : connection.busy_at());
    }
  }
  if (is_sent_ && now - last_output_ > transaction_timeout) time_out();
  if (now >= next_progress_ && !is_settled()) {
    next_progress_ = now + progress_interval;
    report_progress();
  }
}

void Transfer::time_out() {
  for (Recipient& recipient : recipients_) {
    if (!recipient.outcome) settle(recipient, timed_out);
  }
}

bool Transfer::is_moving(Instant now, Duration patience) const {
  return std::ranges::any_of(recipients_, [&](const Recipient& each) {
    return each.delivery && each.is_on_its_way && each.connection->is_delivering() &&
           each.connection->stalled_for(now) <= patience;
  });
}

bool Transfer::is_abandoned(Instant now) const noexcept {
  if (is_sent_) return false;
  return !sender_->is_connected() ||
         now - std::max(last_input_, sender_->connection->busy_at()) > transaction_timeout;
}

void Transfer::report_if_due(Instant now) {
  if (is_settled() && (delivered_ == 0 || now - last_outcome_ >= final_report_delay)) conclude();
}

bool Transfer::is_over(Instant now) const noexcept {
  return is_reported_ && (delivered_ == 0 || now - last_outcome_ > late_report_time);
}

void Transfer::conclude() {
  if (std::exchange(is_reported_, true)) return;
  time_out();
  report_outcome();
}

}  // namespace burst::msrp
