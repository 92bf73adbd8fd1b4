#include "control/msrp/transfer.hpp"

#include <fmt/core.h>

#include <charconv>

#include "control/msrp/cpim.hpp"

namespace burst::msrp {
namespace {

using namespace std::chrono_literals;

constexpr Duration transaction_timeout = 30s;  // RFC 4975 §7.1.1
constexpr Duration progress_interval = 1s;
constexpr std::size_t islands_max = 256;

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

}  // namespace

// Twenty hex digits, after a prefix of twelve.
std::string Receipt::to_string() const {
  return fmt::format("{:08x}{:04x}{:08x}", serial, recipient, chunk);
}

std::optional<Receipt> Receipt::in(std::string_view transaction) {
  if (transaction.size() != 32) return std::nullopt;
  const auto hex = [&](std::size_t at, std::size_t digits) {
    std::uint32_t value = 0;
    std::from_chars(&transaction[at], &transaction[at] + digits, value, 16);
    return value;
  };
  return Receipt{hex(12, 8), hex(20, 4), hex(24, 8)};
}

std::size_t Transfer::bytes_held() noexcept { return held; }

// 6.4.4.3.12 step 4. Only the content's own headers are passed on, so nothing else can name a
// sender.
Transfer::Transfer(std::uint32_t serial, const Head& first, std::shared_ptr<Occupant> sender,
                   const std::vector<std::shared_ptr<Occupant>>& room, Tally& tally, Instant now)
    : serial_{serial},
      first_{first},
      sender_{std::move(sender)},
      hides_sender_{sender_->seat.privacy && is_cpim(first)},
      own_message_id_{random_token(16) + fmt::format("{:08x}", serial)},
      headers_{fmt::format("Sender: <{}>\r\n{}Content-Type: {}\r\n", sender_->seat.uri,
                           first.content_headers, first.content_type)},
      tally_{tally},
      total_{first.range.total},
      last_activity_{now},
      next_progress_{now + progress_interval} {
  for (const auto& occupant : room) {
    if (occupant == sender_ || (occupant->seat.is_ordinary && sender_->seat.is_ordinary)) continue;
    recipients_.push_back({occupant});
  }
  awaited_ = recipients_.size();
}

std::optional<Verdict> Transfer::reason_to_pass_by(const Recipient& recipient) const {
  const Occupant& occupant = *recipient.occupant;
  if (!occupant.is_present) return has_left;
  if (recipient.connection && !recipient.connection->is_open()) return cut_off;
  if (occupant.seat.hold) return on_hold;
  if (!occupant.is_connected()) return not_connected;
  if (recipient.connection && recipient.connection != occupant.connection) return cut_off;
  if (!accepts(occupant.seat.receives, first_.content_type)) return unwanted_type;
  const std::uint64_t size = total_.value_or(received_) + growth_;
  return size > occupant.seat.max_size.value_or(size) ? std::optional{too_large} : std::nullopt;
}

std::optional<Verdict> Transfer::hide_sender(std::uint64_t start, std::string& body) {
  if (start != received_ + 1) return Verdict{400, "With privacy, CPIM chunks must come in order"};
  if (chunks_ > 0) return std::nullopt;
  auto rewritten = with_cpim_sender(body, sender_->seat.uri);
  if (!rewritten) return Verdict{400, "With privacy, the first chunk must hold the CPIM headers"};
  growth_ = std::ssize(*rewritten) - std::ssize(body);
  body = std::move(*rewritten);
  return std::nullopt;
}

// §7.3.1: chunks may overlap, and may come out of order.
bool Transfer::note_arrival(std::uint64_t start, std::uint64_t end) {
  islands_[start] = std::max(islands_[start], end);
  while (!islands_.empty() && islands_.begin()->first <= unbroken_ + 1) {
    unbroken_ = std::max(unbroken_, islands_.extract(islands_.begin()).mapped());
  }
  return islands_.size() <= islands_max;
}

std::optional<Verdict> Transfer::forward(std::uint64_t start, std::optional<std::uint64_t> total,
                                         std::string body, bool is_last, Instant now) {
  const std::uint64_t end = start - 1 + body.size();
  const std::uint64_t own_start = start + growth_;
  const std::uint64_t highest = std::max(end, received_);
  if (highest > (total ? total : total_).value_or(highest)) {
    return Verdict{400, "More bytes than Byte-Range says"};
  }
  if (total) total_ = total;
  if (!note_arrival(start, end)) return Verdict{413, "Too many chunks out of order"};
  if (is_last && (!islands_.empty() || unbroken_ < total_.value_or(0))) {
    return Verdict{400, "Fewer bytes than Byte-Range says"};
  }
  tally_.bytes_in.add(body.size());
  if (const auto objection = hides_sender_ ? hide_sender(start, body) : std::nullopt) {
    return objection;
  }
  received_ = std::max(received_, end);
  if (is_last) total_ = received_;
  last_activity_ = now;
  ++chunks_;

  const std::string prefix = transaction_prefix_for(body);
  const Text shared = counted(std::move(body));
  for (std::uint32_t n = 0; n < recipients_.size(); ++n) {
    Recipient& recipient = recipients_[n];
    if (recipient.outcome) continue;
    if (const auto reason = reason_to_pass_by(recipient)) {
      give_up_on(n, *reason);
      continue;
    }
    if (!recipient.connection) recipient.connection = recipient.occupant->connection;
    send_chunk(n, prefix, own_start, shared, is_last ? Flag::last : Flag::more);
    tally_.bytes_out.add(shared->size());
  }
  is_sent_ = is_last;

  return std::nullopt;
}

void Transfer::send_chunk(std::uint32_t recipient, std::string_view prefix, std::uint64_t start,
                          const Text& body, Flag flag) {
  const Recipient& to = recipients_[recipient];
  const std::string transaction =
      std::string{prefix} + Receipt{serial_, recipient, chunks_}.to_string();
  const auto total = total_ ? std::optional{*total_ + growth_} : std::nullopt;
  send(*to.connection, to.occupant->seat,
       {"SEND", transaction, own_message_id_, start, start - 1 + body->size(), total, headers_,
        body, flag});
}

// Somebody who has had a part is told that no more will come.
void Transfer::give_up_on(std::uint32_t recipient, Verdict why) {
  Recipient& them = recipients_[recipient];
  if (them.connection && !is_sent_ && them.occupant->is_present) {
    send_chunk(recipient, transaction_prefix_for({}), received_ + growth_ + 1,
               std::make_shared<const std::string>(), Flag::aborted);
  }
  settle(them, why);
}

void Transfer::settle(Recipient& recipient, Verdict outcome) {
  recipient.outcome = outcome;
  --awaited_;
  (outcome.is_ok() ? tally_.delivered : tally_.undelivered).add();
}

void Transfer::abort() {
  for (std::uint32_t n = 0; n < recipients_.size(); ++n) {
    if (!recipients_[n].outcome) give_up_on(n, aborted);
  }
  is_sent_ = is_aborted_ = true;
}

void Transfer::on_answer(const Receipt& receipt, const Connection& from, unsigned status) {
  if (receipt.recipient >= recipients_.size() || receipt.chunk > chunks_) return;
  Recipient& recipient = recipients_[receipt.recipient];
  if (recipient.outcome || recipient.connection.get() != &from) return;
  if (status != ok.status) return give_up_on(receipt.recipient, {status, "refused"});
  recipient.chunks_taken = std::max(recipient.chunks_taken, receipt.chunk);
  if (is_sent_ && receipt.chunk == chunks_) settle(recipient, {ok.status, "delivered"});
}

void Transfer::tick(Instant now) {
  for (std::uint32_t n = 0; n < recipients_.size(); ++n) {
    const Recipient& recipient = recipients_[n];
    if (recipient.outcome || !recipient.connection) continue;
    if (!recipient.connection->is_open()) {
      give_up_on(n, cut_off);
    } else if (recipient.connection->queued() > 0) {
      last_activity_ = now;  // The wait is ours, or the recipient's.
    }
  }
  if (now >= next_progress_ && !is_settled()) {
    next_progress_ = now + progress_interval;
    report_progress();
  }
}

bool Transfer::is_abandoned(Instant now) const noexcept {
  return now - last_activity_ > transaction_timeout;
}

void Transfer::conclude() {
  for (Recipient& recipient : recipients_) {
    if (!recipient.outcome) settle(recipient, timed_out);
  }
  if (!is_aborted_) report_outcome();
}

}  // namespace burst::msrp
