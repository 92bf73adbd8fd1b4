#include "tools/common/api_client.hpp"

#include <nlohmann/json.hpp>

#include <array>

#include "tools/common/api_access.hpp"

namespace burst::tools {
namespace {

constexpr std::size_t connections = 16;

}  // namespace

std::string percent_encoded(const std::string& name) {
  const Owned<char, curl_free> text{
      curl_easy_escape(nullptr, name.c_str(), static_cast<int>(name.size()))};
  return text.get();
}

const std::string& ApiReply::success() const {
  if (status >= 200 && status < 300) return body;
  if (status == 0) throw ApiError{0, fmt::format("{}: no answer: {}", request, body)};
  const auto problem = nlohmann::json::parse(body, nullptr, false);
  const bool has_detail = problem.contains("detail") && problem["detail"].is_string();
  throw ApiError{status, fmt::format("{}: {} {:.500}", request, status,
                                     has_detail ? problem["detail"].get<std::string>() : body)};
}

void ApiReply::require_gone() const {
  constexpr long not_found = 404;
  if (status != not_found) success();
}

struct ApiClient::State {
  struct Transfer {
    Owned<CURL, curl_easy_cleanup> handle{curl_easy_init()};
    std::size_t index = 0;
    ApiRequest request;
    ApiReply reply;
  };

  explicit State(const ApiAddress& address) : access{address} {}

  void begin(Transfer& transfer, std::size_t index, ApiRequest request) {
    transfer.index = index;
    transfer.reply = {request.method + " " + access.url_of(request.path)};
    transfer.request = std::move(request);

    CURL* const handle = transfer.handle.get();
    access.aim(handle, transfer.request.path, transfer.reply.body);
    curl_easy_setopt(handle, CURLOPT_CUSTOMREQUEST, transfer.request.method.c_str());
    if (!transfer.request.body.empty()) {
      curl_easy_setopt(handle, CURLOPT_POSTFIELDS, transfer.request.body.c_str());
    }
    curl_easy_setopt(handle, CURLOPT_TIMEOUT, transfer.request.timeout_s);
    curl_easy_setopt(handle, CURLOPT_PRIVATE, &transfer);
    curl_multi_add_handle(multi.get(), handle);
  }

  // Requires: a transfer is under way.
  Transfer& await_one() {
    int unused = 0;
    const CURLMsg* done = curl_multi_info_read(multi.get(), &unused);
    while (!done) {
      curl_multi_perform(multi.get(), &unused);
      done = curl_multi_info_read(multi.get(), &unused);
      if (!done) curl_multi_poll(multi.get(), nullptr, 0, 1000, nullptr);
    }
    Transfer* transfer = nullptr;
    curl_easy_getinfo(done->easy_handle, CURLINFO_PRIVATE, &transfer);
    if (done->data.result == CURLE_OK) {
      curl_easy_getinfo(done->easy_handle, CURLINFO_RESPONSE_CODE, &transfer->reply.status);
    } else {
      transfer->reply.body = curl_easy_strerror(done->data.result);
    }
    curl_multi_remove_handle(multi.get(), done->easy_handle);
    return *transfer;
  }

  ApiAccess access;
  Owned<CURLM, curl_multi_cleanup> multi{curl_multi_init()};
  std::array<Transfer, connections> transfers;
};

ApiClient::ApiClient(const ApiAddress& address) : state_{std::make_unique<State>(address)} {
  state_->access.set_headers({"Content-Type: application/json", "Expect:"});
  curl_multi_setopt(state_->multi.get(), CURLMOPT_MAXCONNECTS, long{connections});
}

ApiClient::~ApiClient() = default;

ApiReply ApiClient::call(const ApiRequest& request) {
  state_->begin(state_->transfers.front(), 0, request);
  return std::move(state_->await_one().reply);
}

void ApiClient::call_each(std::size_t count, const MakeRequest& make, const TakeReply& take) {
  std::size_t begun = 0;
  std::size_t ended = 0;
  const auto begin_next = [&](State::Transfer& transfer) {
    if (begun == count) return;
    state_->begin(transfer, begun, make(begun));
    ++begun;
  };
  try {
    for (State::Transfer& transfer : state_->transfers) begin_next(transfer);
    while (ended < begun) {
      State::Transfer& transfer = state_->await_one();
      ++ended;
      take(transfer.index, transfer.reply);
      begin_next(transfer);
    }
  } catch (...) {
    for (; ended < begun; ++ended) state_->await_one();
    throw;
  }
}

}  // namespace burst::tools
