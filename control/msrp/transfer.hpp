#pragma once

#include <map>

#include "burst/counters.hpp"
#include "control/msrp/compose.hpp"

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
  std::deque<std::uint32_t> unconcluded;  // Serials, oldest first.

  bool is_connected() const noexcept { return is_present && connection && connection->is_open(); }
};

// What a transaction id of ours says, so that a response needs no table to be understood.
struct Receipt {
  std::uint32_t serial;
  std::uint32_t recipient;
  std::uint32_t chunk;

  static std::optional<Receipt> in(std::string_view transaction);
  std::string to_string() const;
};

// One message on its way to a stream's other members. It passes through piece by piece.
class Transfer {
 public:
  struct Recipient {
    std::shared_ptr<Occupant> occupant;
    std::shared_ptr<Connection> connection;  // Null if it was never sent anything.
    std::optional<Verdict> outcome;
    std::uint32_t chunks_taken = 0;
  };

  Transfer(std::uint32_t serial, const Head& first, std::shared_ptr<Occupant> sender,
           const std::vector<std::shared_ptr<Occupant>>& room, Tally& tally, Instant now);

  // Passes on the bytes from `start`. Returns why it cannot, if so; it must then be aborted.
  std::optional<Verdict> forward(std::uint64_t start, std::optional<std::uint64_t> total,
                                 std::string body, bool is_last, Instant now);
  void abort();
  // Once it is whole, and its last chunk has been answered.
  void report_receipt() const;
  void on_answer(const Receipt& receipt, const Connection& from, unsigned status);

  // Notices recipients who are gone or silent, and reports progress.
  void tick(Instant now);
  // Tells the sender how it ended. Whoever has not answered by now has timed out.
  void conclude();

  bool is_sent() const noexcept { return is_sent_; }
  bool is_settled() const noexcept { return is_sent_ && awaited_ == 0; }
  bool is_abandoned(Instant now) const noexcept;
  const std::vector<Recipient>& recipients() const noexcept { return recipients_; }
  Occupant& sender() const noexcept { return *sender_; }
  std::uint32_t serial() const noexcept { return serial_; }
  const std::string& message_id() const noexcept { return first_.message_id; }

  // Bodies that outboxes still hold, over all transfers of this thread.
  static std::size_t bytes_held() noexcept;

 private:
  std::optional<Verdict> reason_to_pass_by(const Recipient& recipient) const;
  std::optional<Verdict> hide_sender(std::uint64_t start, std::string& body);
  bool note_arrival(std::uint64_t start, std::uint64_t end);
  void send_chunk(std::uint32_t recipient, std::string_view prefix, std::uint64_t start,
                  const Text& body, Flag flag);
  void give_up_on(std::uint32_t recipient, Verdict why);
  void settle(Recipient& recipient, Verdict outcome);

  // reports.cpp
  void report(Verdict verdict, std::string_view content_type = {}, std::string body = {}) const;
  void report_progress();
  void report_outcome() const;
  std::vector<std::string> xml(std::string_view element, std::size_t size_max) const;
  std::uint64_t bytes_taken_by(const Recipient& recipient) const;

  const std::uint32_t serial_;
  const Head first_;
  const std::shared_ptr<Occupant> sender_;
  const bool hides_sender_;
  const std::string own_message_id_;
  const std::string headers_;
  Tally& tally_;
  std::vector<Recipient> recipients_;
  std::size_t awaited_ = 0;
  std::uint64_t received_ = 0;  // The highest byte so far, as the sender counts.
  std::uint64_t unbroken_ = 0;  // Every byte up to this one has come.
  std::map<std::uint64_t, std::uint64_t> islands_;  // First and last bytes of chunks past a gap.
  std::optional<std::uint64_t> total_;
  std::int64_t growth_ = 0;  // From rewriting its CPIM headers.
  std::uint32_t chunks_ = 0;
  bool is_sent_ = false;
  bool is_aborted_ = false;
  Instant last_activity_;
  Instant next_progress_;
};

}  // namespace burst::msrp
