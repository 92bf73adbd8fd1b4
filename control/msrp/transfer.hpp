#pragma once

#include <map>

#include "burst/counters.hpp"
#include "control/msrp/reassembly.hpp"

namespace burst::msrp {

// The switch's thread writes them; the control thread reads.
struct Tally {
  Counter connections;  // A gauge.
  Counter messages;
  Counter refusals;
  Counter bytes_in;
  Counter bytes_out;
  Counter delivered;
  Counter undelivered;
  Counter cut_off;
};

class Transfer;

struct Occupant {
  Seat seat;
  bool is_present = true;  // Not once it has left, or its session has stopped.
  std::shared_ptr<Connection> connection;
  std::map<std::string, std::shared_ptr<Transfer>, std::less<>> unfinished;  // By Message-ID.
  std::vector<std::uint32_t> unconcluded;  // Serials, oldest first.
  // The latest Message-IDs that were finished, refused or aborted. A further chunk of one of these
  // is not the early part of a new message.
  std::vector<std::string> ended;

  void end_message(const std::string& message_id);
  bool is_connected() const noexcept { return is_present && connection && connection->is_open(); }
};

// One message on its way to a stream's other members. It passes through piece by piece.
class Transfer {
 public:
  struct Recipient {
    std::shared_ptr<Occupant> occupant;
    std::shared_ptr<Connection> connection;  // Null if it was never sent anything.
    std::optional<Verdict> outcome;
    std::shared_ptr<Delivery> delivery;  // From its first chunk until its outcome.
    std::uint64_t bytes_answered = 0;
    bool is_on_its_way = false;  // Its link has not been idle since its latest segment.
  };

  Transfer(std::uint32_t serial, const Head& first, std::shared_ptr<Occupant> sender,
           const std::vector<std::shared_ptr<Occupant>>& room, Tally& tally, Instant now);

  void begin_chunk(const Head& head, Instant now);
  bool is_completed_by(std::uint64_t start, const Piece& piece) const {
    return reassembly_.is_completed_by(start, piece);
  }
  // Passes on what is now in order. Returns why it cannot, if so; it must then be aborted.
  std::optional<Verdict> forward(const ByteRange& range, Piece piece, Instant now);
  void abort();
  // Once it is whole, and the chunk that made it so has been answered.
  void report_receipt() const;
  // For a sender who has sent its last chunk and had 200 for all, though some never came.
  void report_gap() const;
  void on_answer(const Receipt& receipt, Connection& from, unsigned status, Instant now);
  void on_report(const Head& report, const Occupant& from, Instant now);
  // The transfer that one of our own Message-IDs would belong to.
  static std::optional<std::uint32_t> serial_in(std::string_view message_id);

  // Notices recipients who are gone or silent, and reports progress.
  void tick(Instant now);
  // Tells the sender how it ended, if that is known and no recipient is likely to take it back.
  void report_if_due(Instant now);
  // Tells the sender now. Whoever has not answered has timed out.
  void conclude();

  bool is_sent() const noexcept { return is_sent_; }
  bool is_settled() const noexcept { return is_sent_ && awaited_ == 0; }
  // Whether a recipient has yet to receive it over a link that has moved in the last `patience`.
  bool is_moving(Instant now, Duration patience) const;
  // By its sender, in mid-message.
  bool is_abandoned(Instant now) const noexcept;
  // Nothing more is to be heard or said of it.
  bool is_over(Instant now) const noexcept;
  const std::vector<Recipient>& recipients() const noexcept { return recipients_; }
  Occupant& sender() const noexcept { return *sender_; }
  std::uint32_t serial() const noexcept { return serial_; }
  const std::string& message_id() const noexcept { return first_.message_id; }

  // Bodies that outboxes still hold, over all transfers of this thread.
  static std::size_t bytes_held() noexcept;

 private:
  std::optional<Verdict> reason_to_pass_by(const Recipient& recipient) const;
  std::optional<Verdict> hide_sender(std::string& body, bool is_last);
  void send_to_all(std::string body, Flag flag);
  void give_up_on(Recipient& recipient, Verdict why);
  void take_refusal(Recipient& recipient, unsigned status);
  void time_out();
  void settle(Recipient& recipient, Verdict outcome);

  // reports.cpp
  void report(Verdict verdict, std::string_view content_type = {}, std::string body = {}) const;
  void report_progress();
  void report_outcome() const;
  void send_final_report(std::string body) const;
  std::vector<std::string> xml(std::string_view element, std::size_t size_max) const;
  std::uint64_t bytes_taken_by(const Recipient& recipient) const;

  const std::uint32_t serial_;
  const Head first_;
  const std::shared_ptr<Occupant> sender_;
  const std::shared_ptr<Envelope> envelope_;
  Tally& tally_;
  std::vector<Recipient> recipients_;
  std::size_t awaited_ = 0;
  std::size_t delivered_ = 0;
  Reassembly reassembly_;
  std::optional<std::string> cpim_headers_;  // As far as they have come, until they are rewritten.
  std::int64_t growth_ = 0;                  // From rewriting them.
  bool is_sent_ = false;
  bool is_reported_ = false;
  Instant last_input_;
  Instant last_output_;     // When a recipient last took something, or could not yet have answered.
  Instant last_outcome_{};  // When a recipient last said that it has the message, or after all not.
  Instant next_progress_;
};

}  // namespace burst::msrp
