#include "control/cluster/etcd.hpp"

#include <fmt/core.h>
#include <openssl/evp.h>
#include <nlohmann/json.hpp>

#include <future>

namespace burst::control::etcd {
namespace {

using namespace std::chrono_literals;
using nlohmann::json;

std::string to_base64(std::string_view bytes) {
  std::string text((bytes.size() + 2) / 3 * 4, '\0');
  EVP_EncodeBlock(reinterpret_cast<unsigned char*>(text.data()),
                  reinterpret_cast<const unsigned char*>(bytes.data()),
                  static_cast<int>(bytes.size()));
  return text;
}

std::string from_base64(std::string_view text) {
  std::string bytes(text.size(), '\0');
  const int size = EVP_DecodeBlock(reinterpret_cast<unsigned char*>(bytes.data()),
                                   reinterpret_cast<const unsigned char*>(text.data()),
                                   static_cast<int>(text.size()));
  const int padding = int{text.ends_with('=')} + int{text.ends_with("==")};
  if (size < padding) throw std::runtime_error{"bad base64"};
  bytes.resize(size - padding);
  return bytes;
}

// The gateway writes 64-bit numbers as text, and leaves out whatever is zero or empty.
std::int64_t number_in(const json& object, const char* key) {
  return std::stoll(object.value(key, "0"));
}

const json& list_in(const json& object, const char* key) {
  static const json none = json::array();
  return object.contains(key) ? object[key] : none;
}

json encode(const Range& range) {
  return {{"key", to_base64(range.first)}, {"range_end", to_base64(range.end)}};
}

json encode(const Condition& condition) {
  const auto compare = [&](const char* target, const char* result, const char* field, json with) {
    return json{{"key", to_base64(condition.key)},
                {"target", target},
                {"result", result},
                {field, std::move(with)}};
  };
  switch (condition.kind) {
    case Condition::Kind::revision_is:
      return compare("MOD", "EQUAL", "mod_revision", std::to_string(condition.number));
    case Condition::Kind::lease_is:
      return compare("LEASE", "EQUAL", "lease", std::to_string(condition.number));
    case Condition::Kind::value_is_not:
      return compare("VALUE", "NOT_EQUAL", "value", to_base64(condition.value));
    case Condition::Kind::value_is_below:
      return compare("VALUE", "LESS", "value", to_base64(condition.value));
  }
  __builtin_unreachable();
}

json encode(const Operation& operation);

template <class Item>
json encode_each(const std::vector<Item>& items) {
  json list = json::array();
  for (const Item& item : items) list.push_back(encode(item));
  return list;
}

json encode(const Operation& operation) {
  json request;
  switch (operation.kind) {
    case Operation::Kind::get:
      (request["request_range"] = encode(operation.range))["limit"] = operation.number;
      break;
    case Operation::Kind::put:
      request["request_put"] = {{"key", to_base64(operation.range.first)},
                                {"value", to_base64(operation.value)},
                                {"lease", std::to_string(operation.number)}};
      break;
    case Operation::Kind::erase: request["request_delete_range"] = encode(operation.range); break;
    case Operation::Kind::unless:
      request["request_txn"]["compare"].push_back(encode(operation.veto.value()));
      request["request_txn"]["failure"] = encode_each(operation.steps);
      break;
  }
  return request;
}

std::string text_of(const Transaction& transaction) {
  json request;
  request["compare"] = encode_each(transaction.conditions);
  request["success"] = encode_each(transaction.operations);
  return request.dump();
}

std::string naming(LeaseId lease) { return fmt::format(R"({{"ID":"{}"}})", lease); }

Entry entry_in(const json& pair) {
  return {from_base64(pair.value("key", "")), from_base64(pair.value("value", "")),
          number_in(pair, "lease"), number_in(pair, "mod_revision")};
}

Outcome::Result result_in(const json& response) {
  Outcome::Result result;
  if (const auto range = response.find("response_range"); range != response.end()) {
    for (const json& pair : list_in(*range, "kvs")) result.entries.push_back(entry_in(pair));
    result.has_more = range->value("more", false);
  }
  if (const auto nested = response.find("response_txn"); nested != response.end()) {
    result.was_vetoed = nested->value("succeeded", false);
  }
  return result;
}

Outcome outcome_in(const Transport::Answer& answer, std::size_t operations) try {
  if (!answer.failure.empty()) return {answer.failure};
  const json reply = json::parse(answer.body);
  Outcome outcome{{}, reply.value("succeeded", false), number_in(reply.at("header"), "revision")};
  for (std::size_t n = 0; outcome.happened && n < operations; ++n) {
    outcome.results.push_back(result_in(reply.at("responses").at(n)));
  }
  return outcome;
} catch (const std::exception& error) {
  return {fmt::format("its answer makes no sense: {}", error.what())};
}

// Nothing if the watch is over.
std::optional<std::vector<Entry>> changes_in(const std::string& line) try {
  const json result = json::parse(line).at("result");
  if (result.value("canceled", false) || number_in(result, "compact_revision")) return std::nullopt;
  std::vector<Entry> changes;
  for (const json& event : list_in(result, "events")) {
    changes.push_back(entry_in(event.at("kv")));
    if (event.value("type", "PUT") == "DELETE") changes.back().revision = 0;
  }
  return changes;
} catch (const std::exception&) {
  return std::nullopt;
}

}  // namespace

Client::Client(EtcdSettings settings, Post post)
    : post_{std::move(post)}, transport_{std::move(settings)} {}

void Client::transact(const Transaction& transaction, Done done, std::chrono::seconds patience) {
  const std::size_t operations = transaction.operations.size();
  // What `done` holds is the control thread's to destroy, so no copy stays with the transport.
  transport_.call("/v3/kv/txn", text_of(transaction), patience,
                  [this, operations, done = std::move(done)](Transport::Answer answer) mutable {
                    post_([operations, done = std::move(done), said = std::move(answer)] {
                      done(outcome_in(said, operations));
                    });
                  });
}

void Client::watch(const Range& range, Revision from, Changed on_change,
                   std::function<void()> on_end) {
  const auto hear = [this, watch = ++watches_, on_change = std::move(on_change),
                     on_end = std::move(on_end)](const std::string& line) {
    if (watch != watches_) return;
    if (auto changes = changes_in(line)) return on_change(std::move(*changes));
    ++watches_;
    on_end();
  };
  json request;
  (request["create_request"] = encode(range))["start_revision"] = std::to_string(from);
  transport_.stream(
      "/v3/watch", request.dump(),
      [this, hear](std::string line) { post_([hear, said = std::move(line)] { hear(said); }); },
      [this, hear](const Transport::Answer& /*end*/) { post_([hear] { hear(""); }); });
}

void Client::keep_lease(std::chrono::seconds term, LeaseNews tell) {
  term_ = term;
  tell_of_lease_ = std::move(tell);
  renew_lease();
}

void Client::renew_lease() {
  if (has_left_) return;
  const bool is_grant = lease_ == 0;
  transport_.call(is_grant ? "/v3/lease/grant" : "/v3/lease/keepalive",
                  is_grant ? fmt::format(R"({{"TTL":{}}})", term_ / 1s) : naming(lease_), 1s,
                  [this, is_grant](const auto& answer) { note_renewal(is_grant, answer); });
}

void Client::note_renewal(bool was_grant, const Transport::Answer& answer) {
  std::string failure = answer.failure;
  try {
    if (failure.empty()) {
      const json reply = json::parse(answer.body.substr(0, answer.body.find('\n')));
      const json& lease = was_grant ? reply : reply.at("result");
      lease_ = number_in(lease, "TTL") > 0 ? number_in(lease, "ID") : 0;
    }
  } catch (const std::exception&) {
    failure = "it did not renew the lease";
  }
  post_([this, lease = lease_.load(), failure] { tell_of_lease_(lease, failure); });
  const bool has_just_lapsed = failure.empty() && !was_grant && lease_ == 0;
  transport_.after(has_just_lapsed ? 0ms : 250ms, [this] { renew_lease(); });
}

void Client::leave(const Transaction& last) {
  has_left_ = true;
  const auto call_and_wait = [this](const char* path, std::string body) {
    const auto answered = std::make_shared<std::promise<void>>();
    transport_.call(path, std::move(body), 500ms, [=](const auto&) { answered->set_value(); });
    answered->get_future().wait_for(500ms);
  };
  if (!last.operations.empty()) call_and_wait("/v3/kv/txn", text_of(last));
  if (lease_ != 0) call_and_wait("/v3/lease/revoke", naming(lease_));
}

}  // namespace burst::control::etcd
