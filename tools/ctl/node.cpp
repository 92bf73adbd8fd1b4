// The commands about the node as a whole.
#include "tools/ctl/remote.hpp"
#include "tools/ctl/views.hpp"

namespace burst::ctl {

void drain(const Common& common) {
  const Document reply = ask(common, {"POST", "/v1/drain", "{}"});
  confirm(common, reply, fmt::format("Draining. Sessions left: {}.", reply["sessions"].text()));
}

void undrain(const Common& common) {
  confirm(common, ask(common, {"DELETE", "/v1/drain"}), "Accepting new sessions.");
}

void congestion(const Common& common, const std::string& level_to_order) {
  tools::ApiRequest request{"GET", "/v1/congestion"};
  if (!level_to_order.empty()) {
    request.method = "PUT";
    request.body = Document{}.set({"shed"}, level_to_order).json();
  }
  const Document levels = ask(common, request);
  confirm(common, levels,
          fmt::format("Shedding ordered: {}. Detected: {}.", levels["shed"].text(),
                      levels["detected"].text()));
}

void show_cluster(const Common& common) {
  const Document cluster = ask(common, {"GET", "/v1/cluster"});
  present(common, cluster, cluster_view(cluster));
}

void hand_over(const Common& common, const std::string& to) {
  constexpr long loading_max_s = 600;
  Document order;
  if (!to.empty()) order.set({"to"}, to);
  const Document reply = ask(common, {"POST", "/v1/cluster/handover", order.json(), loading_max_s});
  confirm(common, reply, fmt::format("Handed over to {}.", reply["to"].text()));
}

}  // namespace burst::ctl
