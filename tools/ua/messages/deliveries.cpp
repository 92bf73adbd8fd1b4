#include "tools/ua/messages/deliveries.hpp"

#include <vector>

namespace burst::ua {
namespace {

// The switch escapes quotes and brackets in what members have written, so markup is not mistaken.
std::size_t occurrences(std::string_view xml, std::string_view markup) {
  std::size_t count = 0;
  for (auto at = xml.find(markup); at != xml.npos; at = xml.find(markup, at + 1)) ++count;
  return count;
}

std::string message_id_in(std::string_view xml) {
  constexpr std::string_view attribute = " message-id=\"";
  const std::size_t at = xml.find(attribute);
  if (at == xml.npos) return {};
  xml.remove_prefix(at + attribute.size());
  return std::string{xml.substr(0, xml.find('"'))};
}

}  // namespace

bool Deliveries::is_final_report(std::string_view content_type) {
  return content_type == "application/vnd.oma.poc.final-report+xml";
}

void Deliveries::await(const std::string& message_id, MessageClient::OnDelivery on_delivery) {
  awaited_[message_id] = {std::move(on_delivery)};
}

void Deliveries::on_outcome(const std::string& message_id, const SendOutcome& outcome) {
  if (!outcome.is_accepted()) awaited_.erase(message_id);
  const auto found = awaited_.find(message_id);
  if (found == awaited_.end()) return;
  found->second.is_accepted = true;
  tell_if_known(message_id);
}

void Deliveries::on_report(std::string_view xml) {
  const std::string message_id = message_id_in(xml);
  const auto found = awaited_.find(message_id);
  if (found == awaited_.end()) return;
  found->second.delivery = {.is_known = true,
                            .reached = occurrences(xml, " status=\"200\""),
                            .recipients = occurrences(xml, "<recipient ")};
  tell_if_known(message_id);
}

void Deliveries::on_connection_lost() {
  std::vector<std::string> orphans;
  for (auto& [message_id, each] : awaited_) {
    if (!each.is_accepted) continue;
    each.delivery.emplace();
    orphans.push_back(message_id);
  }
  for (const std::string& message_id : orphans) tell_if_known(message_id);
}

void Deliveries::tell_if_known(const std::string& message_id) {
  const Awaited& each = awaited_.at(message_id);
  if (!each.is_accepted || !each.delivery) return;
  const auto done = awaited_.extract(message_id);
  done.mapped().on_delivery(*done.mapped().delivery);
}

}  // namespace burst::ua
