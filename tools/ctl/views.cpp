#include "tools/ctl/views.hpp"

#include "tools/common/table.hpp"

namespace burst::ctl {
namespace {

using tools::Table;

// Calls visit(kind, name, end) for each stream and floor of a member or of its status.
template <class Visit>
void for_each_end(const Document& member, Visit visit) {
  for (const std::string kind : {"stream", "floor"}) {
    for (const auto& [name, end] : member[kind + "s"].fields()) visit(kind, name, end);
  }
}

std::string address_of(const Document& end) {
  return end[end["path"].exists() ? "path" : "address"].text();
}

std::string joined(const std::vector<std::string>& words) {
  return fmt::to_string(fmt::join(words, ", "));
}

std::vector<std::string> flags_of(const Document& object) {
  std::vector<std::string> flags;
  for (const auto& [key, value] : object.fields()) {
    const bool is_on_by_default = key == "emergency" || key == "floor_control";
    if (is_on_by_default && !value.is_true()) flags.push_back("no " + key);
    if (!is_on_by_default && value.is_true()) flags.push_back(key);
    if (key == "talks_by" && value.text() != "floor") flags.push_back("talks by " + value.text());
  }
  return flags;
}

std::string state_of(const Document& summary) {
  if (summary["stopped"].is_true()) return "stopped";
  return summary["crisis"].is_true() ? "crisis" : "running";
}

std::string floors_view(const Document& session) {
  Table table{"FLOOR", "STATE", "TALKER", "QUEUE"};
  for (const auto& [name, unused] : session["floors"].fields()) {
    const Document floor = session["status"]["floors"][name];
    table.add({name, floor["state"].text(), floor["talker"].text(), floor["queue"].text()});
  }
  return table.text();
}

std::string streams_view(const Document& session) {
  Table table{"STREAM", "KIND", "FLOOR", "CODECS"};
  for (const auto& [name, stream] : session["streams"].fields()) {
    std::vector<std::string> codecs;
    for (const Document& codec : stream["codecs"].elements()) {
      codecs.push_back(codec["encoding"].text());
    }
    table.add({name, stream["kind"].text(), stream["floor"].text(), joined(codecs)});
  }
  return table.text();
}

std::vector<std::string> suspicions_about(const Document& leg) {
  std::vector<std::string> found;
  const std::string drop = leg["last_drop"].text();
  if (leg["awaits_first_packet"].is_true()) {
    found.emplace_back("its address is not yet learned. Its client must send on this port.");
  }
  if (leg["next_hop"].text() == "failed") {
    found.emplace_back("the next hop does not answer. Check its host, the gateway and the VLAN.");
  } else if (leg["next_hop"].text() == "resolving") {
    found.emplace_back("the next hop has yet to answer. Ask again in a few seconds.");
  }
  if (drop == "wrong_source") {
    found.emplace_back("its SSRC came from another address. Check its address and nat mode.");
  } else if (drop == "not_talker") {
    found.emplace_back("it sent media while it did not hold the floor.");
  } else if (drop == "lacks_codec" || drop == "unknown_payload_type") {
    found.emplace_back("the talker's codec is not among its payload_types.");
  } else if (drop == "over_mtu") {
    found.emplace_back("the link's MTU is too small even for fragments. Raise it.");
  }
  if (leg["loss"].number() > 0) found.emplace_back("it reports loss on the way from the relay.");
  return found;
}

}  // namespace

std::string sessions_view(const std::vector<Document>& summaries) {
  Table table{"SESSION", "MEMBERS", "STATE", "WORKER", "SSRC", "NODE"};
  for (const Document& each : summaries) {
    table.add({each["id"].text(), each["members"].text(), state_of(each), each["worker"].text(),
               each["ssrc"].text(), each["node"].text()});
  }
  return table.text();
}

std::string session_view(const std::string& name, const Document& session) {
  const Document status = session["status"];
  Table facts;
  facts.add({"Session", name});
  facts.add({"State", state_of(status)});
  for (const auto& [label, value] : {std::pair{"Role", session["role"]},
                                     {"Topology", session["topology"]},
                                     {"Scheme", session["scheme"]},
                                     {"SSRC", session["ssrc"]},
                                     {"Node", status["node"]},
                                     {"Worker", status["worker"]},
                                     {"Crisis", status["crisis"]["state"]}}) {
    if (value.exists()) facts.add({label, value.text()});
  }
  return fmt::format("{}\n{}\n{}\n{}", facts.text(), floors_view(session), streams_view(session),
                     members_view(session));
}

std::string members_view(const Document& session, const Document& statuses) {
  const bool has_statuses = !statuses.fields().empty();
  Table table = has_statuses
                    ? Table{"MEMBER", "URI", "NAME", "PROTOCOL", "ADDRESSES", "NOTES", "LAST HEARD"}
                    : Table{"MEMBER", "URI", "NAME", "PROTOCOL", "ADDRESSES", "NOTES"};
  const auto floors = session["status"]["floors"].fields();
  for (const auto& [name, member] : session["members"].fields()) {
    std::vector<std::string> addresses;
    for (const auto& stream : member["streams"].fields()) {
      addresses.push_back(address_of(stream.second));
    }
    std::vector<std::string> notes = flags_of(member);
    for (const auto& [floor, status] : floors) {
      if (status["talker"].text() == name) notes.push_back("talks on " + floor);
    }
    std::vector<std::string> row{name,
                                 member["uri"].text(),
                                 member["name"].text(),
                                 member["protocol"].text(),
                                 joined(addresses),
                                 joined(notes)};
    if (has_statuses) row.push_back(statuses[name]["last_heard"].text());
    table.add(std::move(row));
  }
  return table.text();
}

std::string member_view(const std::string& name, const Document& member) {
  Table facts;
  facts.add({"Member", name});
  facts.add({"URI", member["uri"].text()});
  facts.add({"Name", member["name"].text()});
  if (member["nick_name"].exists()) facts.add({"Nick name", member["nick_name"].text()});
  facts.add({"SSRC", member["ssrc"].text()});
  facts.add({"Protocol", member["protocol"].text()});
  facts.add({"NAT", member["nat"].text()});
  if (member["public_address"].exists())
    facts.add({"Public address", member["public_address"].text()});
  facts.add({"Notes", joined(flags_of(member))});
  return facts.text() + '\n' + addresses_view(member);
}

std::string addresses_view(const Document& member) {
  Table table{"ON", "MEMBER'S ADDRESS", "RELAY'S ADDRESS", "NOTES"};
  for_each_end(member, [&](const std::string& kind, const std::string& name, const Document& end) {
    std::vector<std::string> notes = flags_of(end);
    if (kind == "floor") notes.push_back("priority " + end["max_priority"].text());
    table.add({kind + " " + name, address_of(end), address_of(member["relay"][kind + "s"][name]),
               joined(notes)});
  });
  const Document notice = member["relay"]["notice"];
  return table.text() + (notice.exists() ? tools::printable("Note: " + notice.text()) + '\n' : "");
}

std::string status_view(const Document& status) {
  Table table{"ON", "SOURCE", "NEXT HOP", "IN", "OUT", "DROPPED", "LAST DROP", "LOSS", "JITTER"};
  std::string advice;
  if (status["hold"].is_true()) advice += "It is on hold, so it is sent no media.\n";
  if (status["streams"].fields().empty()) advice += "It is on no RTP stream, so it cannot hear.\n";
  for_each_end(status, [&](const std::string& kind, const std::string& name, const Document& leg) {
    const bool has_report = leg["loss"].exists();
    table.add({kind + " " + name, leg["source"].text(), leg["next_hop"].text(), leg["in"].text(),
               leg["out"].text(), leg["dropped"].text(), leg["last_drop"].text(),
               has_report ? fmt::format("{:.1f}%", 100 * leg["loss"].number()) : "",
               has_report ? fmt::format("{:.1f} ms", leg["jitter_ms"].number()) : ""});
    std::vector<std::string> suspicions = suspicions_about(leg);
    if (kind == "stream" && leg["out"].number() == 0 && !status["hold"].is_true()) {
      suspicions.emplace_back(
          "nothing was due to it yet. Check the stream's hold, and the talker.");
    }
    for (const std::string& suspicion : suspicions) {
      advice += tools::printable(fmt::format("On {} {}, {}", kind, name, suspicion)) + '\n';
    }
  });
  if (advice.empty()) advice = "Nothing points to a fault. See the drops in burstctl top.\n";
  return table.text() + '\n' + advice;
}

std::string crisis_view(const Document& crisis) {
  Table facts;
  facts.add({"Crisis", crisis["state"].text()});
  if (crisis["state"].text() == "none") return facts.text();
  facts.add({"Requested by", crisis["requested_by"].text()});
  facts.add({"Entity", crisis["entity"].text()});
  facts.add({"Normal requested by", crisis["normal_requested_by"].text()});
  facts.add({"Normal authorised", crisis["normal_authorised"].text()});
  return facts.text();
}

std::string cluster_view(const Document& cluster) {
  Table table{"NODE", "ROLE", "MEDIA ADDRESS", "SESSIONS", "MEMBERS", "FIT", "DRAINING", "API"};
  for (const Document& node : cluster["nodes"].elements()) {
    const auto load = [&](const std::string& key) {
      return node[key].text() + "/" + node[key + "_max"].text();
    };
    table.add({node["name"].text(), node["role"].text(), node["media_address"].text(),
               load("sessions"), load("members"), node["fit"].text(), node["draining"].text(),
               node["api_url"].text()});
  }
  Table facts;
  facts.add({"Asked", cluster["node"].text()});
  facts.add({"etcd", cluster["etcd_reachable"].is_true() ? "reachable" : "unreachable"});
  facts.add({"Vacant addresses", cluster["vacant"].text()});
  return facts.text() + '\n' + table.text();
}

}  // namespace burst::ctl
