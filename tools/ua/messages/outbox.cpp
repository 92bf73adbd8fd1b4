#include "tools/ua/messages/outbox.hpp"

#include "tools/ua/messages/disposition.hpp"

namespace burst::ua {
namespace {

// Their product bounds the memory, and what still goes out after a Revoke.
constexpr std::uint64_t chunk_size_max = 64 << 10;
constexpr std::size_t unanswered_chunks_max = 4;

}  // namespace

void Outbox::add(OutgoingMessage message, std::string id, MessageClient::OnOutcome on_outcome) {
  // A stored message's type is its sender's text, and must not start a header of its own.
  std::erase_if(message.content_type, [](unsigned char c) { return c < ' '; });
  letters_.push_back({std::move(message), std::move(on_outcome), std::move(id)});
}

void Outbox::abort() {
  for (Letter& letter : letters_) {
    if (!letter.outcome) letter.outcome = {SendOutcome::Kind::aborted};
  }
}

void Outbox::on_response(const msrp::Head& response) {
  if (unanswered_.erase(response.transaction) == 0 || response.status == msrp::ok.status) return;
  Letter& letter = letters_.front();
  letter.is_open = false;
  if (!letter.outcome || letter.outcome->is_accepted()) {
    letter.outcome = {SendOutcome::Kind::refused, response.status};
  }
}

void Outbox::on_connection_lost() {
  if (letters_.empty() || (unanswered_.empty() && !letters_.front().is_open)) return;
  unanswered_.clear();
  Letter& letter = letters_.front();
  letter.is_open = false;
  if (!letter.outcome || letter.outcome->is_accepted()) {
    letter.outcome = {SendOutcome::Kind::cut_off};
  }
}

void Outbox::give_up() {
  on_connection_lost();
  for (Letter& letter : letters_) {
    if (!letter.outcome) letter.outcome = {SendOutcome::Kind::cut_off};
  }
}

void Outbox::advance(msrp::Connection* to) {
  while (!letters_.empty()) {
    if (to) write_chunks(*to, letters_.front());
    if (!letters_.front().outcome || !unanswered_.empty()) return;
    const Letter done = std::move(letters_.front());
    letters_.pop_front();
    if (done.on_outcome) done.on_outcome(*done.outcome);
  }
}

void Outbox::write_chunks(msrp::Connection& to, Letter& letter) {
  while (!letter.outcome && unanswered_.size() < unanswered_chunks_max) {
    const std::uint64_t left = letter.message.size - letter.sent;
    std::string body(std::min(left, chunk_size_max), '\0');
    if (!letter.message.body->read(body.data(), std::ssize(body))) {
      letter.outcome = {SendOutcome::Kind::unreadable};
    } else if (body.size() < left) {
      write(to, letter, std::move(body), msrp::Flag::more);
    } else {
      write(to, letter, std::move(body), msrp::Flag::last);
      letter.outcome = {SendOutcome::Kind::accepted};
    }
  }
  if (letter.outcome && letter.is_open) write(to, letter, {}, msrp::Flag::aborted);
}

void Outbox::write(msrp::Connection& to, Letter& letter, std::string body, msrp::Flag flag) {
  const OutgoingMessage& message = letter.message;
  std::string headers = message.file_name.empty() ? "" : disposition_for(message.file_name);
  headers.append("Content-Type: ").append(message.content_type).append("\r\n");
  // A total of zero would make an empty file look like the SEND that only binds.
  const auto total = message.size > 0 ? std::optional{message.size} : std::nullopt;
  const std::string transaction = msrp::transaction_prefix_for(body);
  const std::uint64_t start = letter.sent + 1;

  letter.sent += body.size();
  letter.is_open = flag == msrp::Flag::more;
  unanswered_.insert(transaction);
  msrp::send(to, paths_,
             {"SEND", transaction, letter.id, start, letter.sent, total, headers,
              std::make_shared<const std::string>(std::move(body)), flag});
}

}  // namespace burst::ua
