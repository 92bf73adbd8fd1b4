#include "tests/simulation/mcptt_oracle.hpp"

#include "burst/overloaded.hpp"

namespace burst::simulation {

void McpttOracle::judge(const Step& step) {
  for (const Delivery& delivery : step.deliveries) {
    if (delivery.message && delivery.to->speaks_mcptt()) judge(delivery);
  }
}

// The decoder has already refused a Deny, Revoke or Queue Position Info that lacks its field.
void McpttOracle::judge(const Delivery& delivery) {
  const Member* const to = delivery.to;
  const Seat& seat = to->seats[delivery.index].value();
  const wire::McpttFields& fields = delivery.mcptt;
  const bool is_refusal = std::holds_alternative<wire::Deny>(*delivery.message) ||
                          std::holds_alternative<wire::Revoke>(*delivery.message);
  const std::uint16_t usual =
      wire::indicator::normal | (seat.queuing ? wire::indicator::queuing : 0);
  insist(fields.indicator == (is_refusal ? std::nullopt : std::optional{usual}),
         "the Floor Indicator is true, and no refusal has one", to);

  const auto require_next_sequence = [&] {
    insist(fields.sequence == ++last_sequence_[{to, delivery.index}],
           "each Taken and Idle has the next sequence number", to);
  };
  const Overloaded look{
      [&](const wire::Granted&) {
        insist(fields.granted_priority && fields.granted_ssrc == to->ssrc,
               "Granted has a priority and the member's SSRC", to);
      },
      [&](const wire::Taken& taken) {
        insist(!taken.uri.empty(), "Taken has the granted party", to);
        insist(fields.may_request == (seat.max_priority != listen_only),
               "Taken says whether the member may request", to);
        require_next_sequence();
      },
      [&](const wire::Idle&) { require_next_sequence(); },
      [](const auto&) {},
  };
  std::visit(look, *delivery.message);
}

}  // namespace burst::simulation
