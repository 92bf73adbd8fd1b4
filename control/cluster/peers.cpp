#include "control/cluster/peers.hpp"

#include <netinet/tcp.h>

#include <utility>

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>

#include "control/text/addresses.hpp"

namespace burst::control {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using namespace std::chrono_literals;
using asio::ip::tcp;
using Error = boost::system::error_code;

constexpr std::size_t idle_connections_max = 32;
// The largest capture fits.
constexpr std::size_t response_bytes_max = 256 << 20;
// A machine that has gone acknowledges nothing, which shows long before the patience runs out.
constexpr std::chrono::milliseconds unacknowledged_max = 2s;

std::string authority_of(const std::string& url) {
  const std::size_t scheme_end = url.find("://");
  const std::string rest = scheme_end == std::string::npos ? url : url.substr(scheme_end + 3);
  return rest.substr(0, rest.find('/'));
}

std::string text_of(const Request& request, std::string_view authority) {
  std::string text = fmt::format("{} {} HTTP/1.1\r\nHost: {}\r\nContent-Length: {}\r\n",
                                 request.method, request.target, authority, request.body.size());
  for (const auto& [name, value] : request.headers) text += fmt::format("{}: {}\r\n", name, value);
  return text.append("\r\n").append(request.body);
}

// Without the headers that this node's server adds again.
Response response_of(http::response<http::string_body> message) {
  Response response{static_cast<Status>(message.result_int()),
                    std::string{message[http::field::content_type]}, std::move(message.body())};
  for (const char* name : {"Content-Type", "Content-Length", "Transfer-Encoding", "Connection",
                           "X-Content-Type-Options"}) {
    message.erase(name);
  }
  for (const auto& field : message) {
    response.headers.emplace_back(field.name_string(), field.value());
  }
  return response;
}

}  // namespace

struct Peers::Pool {
  std::string authority;
  std::vector<tcp::socket> idle;
  std::size_t in_flight = 0;
};

class Peers::Exchange : public std::enable_shared_from_this<Exchange> {
 public:
  Exchange(asio::io_context& loop, std::shared_ptr<Pool> pool, std::string node,
           const Request& request, Reply reply)
      : pool_{std::move(pool)},
        node_{std::move(node)},
        output_{text_of(request, pool_->authority)},
        reply_{std::move(reply)},
        socket_{loop} {}

  void start(std::chrono::seconds patience) {
    ++pool_->in_flight;
    deadline_.expires_after(patience);
    deadline_.async_wait([self = shared_from_this(), patience](const Error& cancelled) {
      if (!cancelled) self->fail(fmt::format("no reply within {} s", patience.count()));
    });
    if (pool_->idle.empty()) return resolve();
    socket_ = std::move(pool_->idle.back());
    pool_->idle.pop_back();
    is_reused_ = true;
    write();
  }

 private:
  using Handler = std::function<void(const Error&, std::size_t)>;

  Handler then(void (Exchange::*step)()) {
    return [self = shared_from_this(), step](const Error& error, std::size_t /*size*/) {
      if (self->reply_) error ? self->on_error(error) : (*self.*step)();
    };
  }

  void resolve() {
    const std::string& authority = pool_->authority;
    if (const auto literal = parse_endpoint(authority)) {
      return connect({asio::ip::make_address(to_string(literal->address)), literal->port});
    }
    const std::size_t colon = authority.rfind(':');
    resolver_.async_resolve(
        authority.substr(0, colon), colon == std::string::npos ? "80" : authority.substr(colon + 1),
        [self = shared_from_this()](const Error& error, const tcp::resolver::results_type& found) {
          if (self->reply_) error ? self->fail(error.message()) : self->connect(*found.begin());
        });
  }

  void connect(const tcp::endpoint& endpoint) {
    Error error;
    socket_.close(error);
    socket_.open(endpoint.protocol(), error);
    if (error) return fail(error.message());
    socket_.set_option(tcp::no_delay{true}, error);
    const auto timeout_ms = static_cast<unsigned>(unacknowledged_max.count());
    setsockopt(socket_.native_handle(), IPPROTO_TCP, TCP_USER_TIMEOUT, &timeout_ms,
               sizeof timeout_ms);
    socket_.async_connect(
        endpoint, [next = then(&Exchange::write)](const Error& result) { next(result, 0); });
  }

  void write() {
    parser_.emplace().body_limit(response_bytes_max);
    asio::async_write(socket_, asio::buffer(output_), then(&Exchange::read));
  }

  void read() {
    buffer_.reserve(16 << 10);  // Beast reads no more at a time than there is room for.
    http::async_read(socket_, buffer_, *parser_, then(&Exchange::on_response));
  }

  void on_response() {
    if (parser_->keep_alive() && pool_->idle.size() < idle_connections_max) {
      pool_->idle.push_back(std::move(socket_));
    }
    finish(response_of(parser_->release()));
  }

  // A node closes an idle connection when it likes, and has then not seen the request.
  void on_error(const Error& error) {
    const bool was_stale =
        std::exchange(is_reused_, false) && !parser_->got_some() && error != asio::error::timed_out;
    was_stale ? resolve() : fail(error.message());
  }

  void fail(const std::string& cause) {
    finish(problem({Status::unavailable, "node \"{}\" at {} does not answer: {}", node_,
                    pool_->authority, cause}));
  }

  void finish(Response response) {
    if (!reply_) return;
    --pool_->in_flight;
    Error ignored;
    socket_.close(ignored);
    deadline_.cancel();
    std::exchange(reply_, nullptr)(std::move(response));
  }

  const std::shared_ptr<Pool> pool_;
  const std::string node_;
  const std::string output_;
  Reply reply_;  // Null once it has been called.
  bool is_reused_ = false;
  tcp::socket socket_;
  tcp::resolver resolver_{socket_.get_executor()};
  asio::steady_timer deadline_{socket_.get_executor()};
  boost::beast::flat_buffer buffer_{64 << 10};
  std::optional<http::response_parser<http::string_body>> parser_;
};

void Peers::send(const ClusterNode& node, const Request& request, std::chrono::seconds patience,
                 Reply reply) {
  auto& pool = pools_[node.api_url];
  if (!pool) pool = std::make_shared<Pool>(Pool{authority_of(node.api_url)});
  if (pool->in_flight >= in_flight_max) {
    return reply(problem({Status::unavailable,
                          "too many requests are on their way to node \"{}\": the limit is {}",
                          node.name, in_flight_max}));
  }
  std::make_shared<Exchange>(loop_, pool, node.name, request, std::move(reply))->start(patience);
}

}  // namespace burst::control
