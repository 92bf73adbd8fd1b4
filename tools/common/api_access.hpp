// How libcurl reaches the relay: what requests and the event stream have in common.
#pragma once

#include <curl/curl.h>

#include <fstream>
#include <sstream>

#include "burst/start_error.hpp"
#include "control/text/encoding.hpp"
#include "tools/common/api_client.hpp"

namespace burst::tools {

template <class T, auto release>
using Owned = std::unique_ptr<T, std::integral_constant<decltype(release), release>>;

class ApiAccess {
 public:
  explicit ApiAccess(const ApiAddress& address)
      : url_{address.url.substr(0, address.url.find_last_not_of('/') + 1)} {
    if (!address.token_file.empty()) token_ = read_token(address.token_file);
  }

  std::string url_of(const std::string& path) const { return url_ + path; }

  // These replace the earlier ones, which no transfer may still be using.
  void set_headers(std::initializer_list<std::string> lines) {
    headers_.reset();
    for (const std::string& line : lines) add_header(line);
    if (!token_.empty()) add_header("Authorization: Bearer " + token_);
  }

  // Resets the handle. What it receives is appended to `body`.
  void aim(CURL* handle, const std::string& path, std::string& body) const {
    constexpr long connect_timeout_s = 5;
    curl_easy_reset(handle);
    constexpr std::string_view unix_scheme = "unix:";
    const bool is_unix = url_.starts_with(unix_scheme);
    if (is_unix) curl_easy_setopt(handle, CURLOPT_UNIX_SOCKET_PATH, &url_[unix_scheme.size()]);
    curl_easy_setopt(handle, CURLOPT_URL, ((is_unix ? "http://localhost" : url_) + path).c_str());
    curl_easy_setopt(handle, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(handle, CURLOPT_PROXY, "");       // The token is for the relay alone.
    curl_easy_setopt(handle, CURLOPT_PATH_AS_IS, 1L);  // ".." is a name like any other.
    curl_easy_setopt(handle, CURLOPT_HTTPHEADER, headers_.get());
    curl_easy_setopt(handle, CURLOPT_WRITEFUNCTION, append);
    curl_easy_setopt(handle, CURLOPT_WRITEDATA, &body);
    curl_easy_setopt(handle, CURLOPT_CONNECTTIMEOUT, connect_timeout_s);
    curl_easy_setopt(handle, CURLOPT_NOSIGNAL, 1L);
  }

 private:
  static std::string read_token(const std::string& path) {
    std::ostringstream bytes;
    if (!(bytes << std::ifstream{path}.rdbuf())) {
      throw StartError{"cannot read a token from {}", path};
    }
    try {
      return control::token_in(bytes.str());
    } catch (const control::BadText& error) {
      throw StartError{"cannot read a token from {}, {}", path, error.what()};
    }
  }

  static std::size_t append(char* data, std::size_t size, std::size_t count, void* body) {
    static_cast<std::string*>(body)->append(data, size * count);
    return size * count;
  }

  void add_header(const std::string& line) {
    headers_.reset(curl_slist_append(headers_.release(), line.c_str()));
  }

  std::string url_;
  std::string token_;
  Owned<curl_slist, curl_slist_free_all> headers_;
};

}  // namespace burst::tools
