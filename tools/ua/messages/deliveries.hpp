// Matches the switch's final reports with the messages that they are about. It does no I/O.
#pragma once

#include <map>

#include "tools/ua/messages/message_client.hpp"

namespace burst::ua {

class Deliveries {
 public:
  static bool is_final_report(std::string_view content_type);

  void await(const std::string& message_id, MessageClient::OnDelivery on_delivery);
  // A report is told only after this, and only of a message that was accepted.
  void on_outcome(const std::string& message_id, const SendOutcome& outcome);
  void on_report(std::string_view xml);
  // The reports that are due will not come on another connection.
  void on_connection_lost();

 private:
  struct Awaited {
    MessageClient::OnDelivery on_delivery;
    bool is_accepted = false;
    std::optional<Delivery> delivery{};
  };

  void tell_if_known(const std::string& message_id);

  std::map<std::string, Awaited> awaited_;  // By Message-ID.
};

}  // namespace burst::ua
