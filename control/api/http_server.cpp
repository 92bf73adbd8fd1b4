// The only file that sees Beast, which is slow to compile.
#include "control/api/http_server.hpp"

#include <list>
#include <utility>

#include <boost/asio/generic/stream_protocol.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/local/stream_protocol.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>

#include "burst/start_error.hpp"
#include "burst/time.hpp"
#include "control/accept_loop.hpp"
#include "control/log.hpp"
#include "control/text/addresses.hpp"
#include "control/text/words.hpp"

namespace burst::control {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using namespace std::chrono_literals;
using asio::ip::tcp;
using Stream = asio::generic::stream_protocol;
using Error = boost::system::error_code;

constexpr auto feed_interval = 10ms;
constexpr auto linger_max = 2s;
// Beast puts no bound of its own on a chunk's header or on trailers.
constexpr std::size_t unparsed_bytes_max = 64 << 10;
constexpr std::size_t head_bytes_max = 8 << 10;
// The longest capture, passed on to another node, and a hand-over take less.
constexpr auto handling_max = 60s;
// A large response that has not been taken within this time gives way to others.
constexpr auto unread_max = 2s;
// Bodies up to this size need no share of the budget, so slow clients cannot keep them out.
constexpr std::size_t small_body_bytes = 16 << 10;
// Past the limit, this many connections are told why before they are closed.
constexpr std::size_t refusals_max = 64;

// A part of a total, for as long as it lives.
class Share {
 public:
  Share(std::size_t& total, std::size_t amount) : total_{total}, amount_{amount} {
    total_ += amount_;
  }
  Share(const Share&) = delete;
  ~Share() { total_ -= amount_; }

 private:
  std::size_t& total_;
  std::size_t amount_;
};

// Assigning an empty string would keep the memory.
void release(std::string& text) { std::string{}.swap(text); }

Stream::endpoint endpoint_of(const ListenAddress& listen) {
  if (const auto* const ip = std::get_if<Endpoint>(&listen)) {
    return tcp::endpoint{asio::ip::make_address(to_string(ip->address)), ip->port};
  }
  return asio::local::stream_protocol::endpoint{std::get<UnixPath>(listen).path};
}

// RFC 9112 §6.3. Beast takes any other coding for no body, which would then be the next request.
bool has_unknown_framing(const http::request_parser<http::string_body>& parser) {
  const auto& message = parser.get();
  const std::size_t codings = message.count(http::field::transfer_encoding);
  const auto coding = message[http::field::transfer_encoding];
  return codings > 0 && (codings > 1 || message.version() < 11 || !parser.chunked() ||
                         !equal_ignoring_case({coding.data(), coding.size()}, "chunked"));
}

std::string head_of(const Response& response, bool keep_alive) {
  const auto code = static_cast<unsigned>(response.status);
  std::string head = fmt::format("HTTP/1.1 {} {}\r\nX-Content-Type-Options: nosniff\r\n", code,
                                 std::string{http::obsolete_reason(http::int_to_status(code))});
  const auto add = [&](std::string_view name, const auto& value) {
    head += fmt::format("{}: {}\r\n", name, value);
  };
  if (!response.content_type.empty()) add("Content-Type", response.content_type);
  if (!response.feed && response.status != Status::no_content) {
    add("Content-Length", response.body.size());
  }
  for (const auto& [name, value] : response.headers) add(name, value);
  add("Connection", keep_alive ? "keep-alive" : "close");
  return head + "\r\n";
}

}  // namespace

class HttpServer::Listener {
 public:
  Listener(asio::io_context& loop, HttpLimits its_limits) : limits{its_limits}, acceptor{loop} {}

  const HttpLimits limits;
  Service service;
  asio::basic_socket_acceptor<Stream> acceptor;
  std::size_t connections = 0;
  std::size_t event_readers = 0;
  std::size_t buffered_bytes = 0;
  std::list<Connection*> awaiting_head;  // The longest wait first.
  std::list<Connection*> unread;         // With large responses, the longest unread first.
};

class HttpServer::Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(std::shared_ptr<Listener> listener, Stream::socket socket)
      : listener_{std::move(listener)}, socket_{std::move(socket)} {}
  Connection(const Connection&) = delete;
  ~Connection() {
    stop_awaiting_head();
    release_share();
  }

  // A connection that is not being used makes way, or silent ones could keep everyone out.
  void start() {
    const std::size_t limit = listener_->limits.connections;
    if (listener_->connections <= limit) return read_head();
    if (!listener_->awaiting_head.empty()) {
      listener_->awaiting_head.front()->close();
      return read_head();
    }
    if (listener_->connections > limit + refusals_max) return;
    refuse({Status::unavailable, "too many connections: the limit is {}", limit});
  }

 private:
  // One handler type for every operation, or Beast's templates are compiled once for each.
  using Handler = std::function<void(const Error&, std::size_t)>;

  Handler then(void (Connection::*step)()) {
    return [self = shared_from_this(), step](const Error& error, std::size_t /*size*/) {
      error ? self->on_error(error) : (*self.*step)();
    };
  }

  void allow(std::chrono::steady_clock::duration time) {
    deadline_.expires_after(time);
    deadline_.async_wait([weak = weak_from_this()](const Error& error) {
      const auto self = weak.lock();
      // A wait that has run out cannot be cancelled, so the deadline may have moved since.
      if (self && !error && self->deadline_.expiry() <= std::chrono::steady_clock::now()) {
        self->close();
      }
    });
  }

  void close() {
    stop_awaiting_head();
    Error ignored;
    socket_.close(ignored);
    release_output();
  }

  void stop_awaiting_head() {
    if (place_) listener_->awaiting_head.erase(*place_);
    place_.reset();
  }

  void read_head() {
    request_ = {};
    release_output();
    head_bytes_ = 0;
    place_ = listener_->awaiting_head.insert(listener_->awaiting_head.end(), this);
    parser_.emplace().body_limit(listener_->limits.body_bytes);
    allow(listener_->limits.idle);
    read_more_of_head();
  }

  // Beast's own limit counts only what it has yet to parse, and so not a head that trickles in.
  void read_more_of_head() {
    const Handler go_on = [self = shared_from_this()](const Error& error, std::size_t size) {
      if (error) return self->on_error(error);
      if ((self->head_bytes_ += size) > head_bytes_max)
        return self->on_error(http::error::header_limit);
      self->parser_->is_header_done() ? self->on_head() : self->read_more_of_head();
    };
    http::async_read_some(socket_, buffer_, *parser_, go_on);
  }

  void on_head() {
    stop_awaiting_head();
    allow(listener_->limits.idle);
    const auto& message = parser_->get();
    request_ = {std::string{message.method_string()}, std::string{message.target()}};
    for (const auto& field : message) {
      request_.headers.emplace_back(field.name_string(), field.value());
    }
    try {
      listener_->service.admit(request_);
    } catch (const Refusal& refusal) {
      return refuse(refusal);
    }
    if (has_unknown_framing(*parser_)) {
      return refuse({Status::invalid, "Transfer-Encoding: only \"chunked\" is understood"});
    }
    // The probes and the metrics need no token, and must not let a stranger hold on to anything.
    if (!parser_->is_done() && (request_.method == "GET" || request_.method == "HEAD")) {
      return refuse({Status::invalid, "a {} request takes no body", request_.method});
    }
    // Beast 1.74 skips this check when the first bytes of the body arrive with the head.
    if (parser_->content_length().value_or(0) > listener_->limits.body_bytes) {
      return on_error(http::error::body_limit);
    }
    if (!reserve(parser_->content_length().value_or(0))) return refuse(budget_is_used_up());
    if (!request_.header("Expect")) return read_body();
    write("HTTP/1.1 100 Continue\r\n\r\n", &Connection::read_body);
  }

  Refusal budget_is_used_up() const {
    return {Status::unavailable,
            "too many large bodies are on their way: the limit is {} bytes in all",
            listener_->limits.buffered_bytes};
  }

  // Closes connections whose large responses have not been read for so long, until the size fits.
  bool make_room(std::size_t size, std::size_t budget, Duration unread_for) {
    const auto fits = [&] {
      const std::size_t held = listener_->buffered_bytes;
      return held == 0 || held + size <= budget;
    };
    const auto& unread = listener_->unread;
    const auto now = std::chrono::steady_clock::now();
    while (!fits() && !unread.empty() && now - unread.front()->last_read_at_ >= unread_for) {
      unread.front()->close();
    }
    return fits();
  }

  bool reserve(std::size_t size) {
    release_share();
    if (size <= small_body_bytes) return true;
    if (!make_room(size, listener_->limits.buffered_bytes, unread_max)) return false;
    share_.emplace(listener_->buffered_bytes, size);
    return true;
  }

  // A response that cannot be refused may overdraw the budget by half. Past that, others give way.
  bool reserve_response(std::size_t size, bool must_be_sent) {
    if (!reserve(size)) {
      if (!must_be_sent) return false;
      make_room(size, listener_->limits.buffered_bytes / 2 * 3, Duration{});
      share_.emplace(listener_->buffered_bytes, size);
    }
    if (share_) unread_place_ = listener_->unread.insert(listener_->unread.end(), this);
    note_reading();
    return true;
  }

  void note_reading() {
    if (!unread_place_) return;
    last_read_at_ = std::chrono::steady_clock::now();
    listener_->unread.splice(listener_->unread.end(), listener_->unread, *unread_place_);
  }

  void release_share() {
    share_.reset();
    if (unread_place_) listener_->unread.erase(*unread_place_);
    unread_place_.reset();
  }

  void release_body() {
    release(request_.body);
    release(parser_->get().body());
  }

  void release_output() {
    release(output_);
    release(output_body_);
    release_share();
  }

  // A chunked body has no known size. Once it is not small, it is taken to be the largest.
  void read_body() {
    if (parser_->is_done()) return on_request();
    if (parser_->chunked() && !share_ && parser_->get().body().size() > small_body_bytes &&
        !reserve(listener_->limits.body_bytes)) {
      release_body();
      return refuse(budget_is_used_up());
    }
    parser_->eager(true);
    http::async_read_some(socket_, buffer_, *parser_, then(&Connection::read_body));
  }

  // The body keeps its share until the response, since a request that waits holds a copy.
  void on_request() {
    request_.body = std::move(parser_->get().body());
    if (parser_->chunked()) reserve(request_.body.size());
    allow(listener_->limits.idle + handling_max);
    const Reply reply = [self = shared_from_this()](Response response) {
      self->respond(std::move(response), self->parser_->keep_alive());
    };
    try {
      listener_->service.handle(request_, reply);
    } catch (const Refusal& refusal) {
      reply(problem(refusal));
    } catch (const std::exception& error) {
      log(Severity::error, "a request failed: {}", error.what());
      refuse({Status::internal_error, "{}", error.what()});
    }
    release_body();
  }

  void on_error(const Error& error) {
    stop_awaiting_head();
    if (parser_) release_body();
    release_output();
    if (error == http::error::body_limit) {
      refuse({Status::too_large, "the body is larger than the limit of {} bytes",
              listener_->limits.body_bytes});
    } else if (error == http::error::header_limit) {
      refuse({Status::too_large, "the URL and headers are larger than the limit of 8192 bytes"});
    } else if (error.category() == Error{http::error::bad_method}.category() &&
               error != http::error::end_of_stream) {
      refuse({Status::invalid, "the request is not valid HTTP: {}", error.message()});
    }
  }

  void refuse(const Refusal& refusal) { respond(problem(refusal), false); }

  void respond(Response response, bool keep_alive) {
    if (const std::size_t limit = listener_->limits.event_readers;
        response.feed && listener_->event_readers >= limit) {
      response = problem({Status::unavailable, "too many event readers: the limit is {}", limit});
    }
    const bool is_head = request_.method == "HEAD";
    // A change has been made by now.
    const bool must_be_sent = request_.method != "GET" || response.is_urgent;
    if (!reserve_response(is_head ? 0 : response.body.size(), must_be_sent)) {
      response = problem(budget_is_used_up());
    }
    keep_alive = keep_alive && !response.feed;
    std::string text = head_of(response, keep_alive);
    if (is_head) {
      response.feed = nullptr;
    } else {
      output_body_ = std::move(response.body);
      output_body_.shrink_to_fit();
    }
    if (!response.feed) {
      return write(std::move(text), keep_alive ? &Connection::read_head : &Connection::finish);
    }
    feed_ = std::move(response.feed);
    reader_share_.emplace(listener_->event_readers, 1);
    discard_input();
    write(std::move(text), &Connection::pour);
  }

  void write(std::string text, void (Connection::*next)()) {
    output_ = std::move(text);
    allow(listener_->limits.idle);
    const auto on_progress = [this](const Error& error, std::size_t written) {
      note_reading();
      return asio::transfer_all()(error, written);
    };
    asio::async_write(socket_, std::array{asio::buffer(output_), asio::buffer(output_body_)},
                      on_progress, then(next));
  }

  void pour() {
    if (!socket_.is_open()) return;
    release_output();
    if (std::string more = feed_(); !more.empty()) return write(std::move(more), &Connection::pour);
    deadline_.expires_after(feed_interval);
    deadline_.async_wait([self = shared_from_this()](const Error& /*error*/) { self->pour(); });
  }

  // Closing with input unread would reset the connection, and the client might lose the response.
  void finish() {
    release_output();
    Error ignored;
    socket_.shutdown(Stream::socket::shutdown_send, ignored);
    allow(linger_max);
    if (!place_) place_ = listener_->awaiting_head.insert(listener_->awaiting_head.begin(), this);
    discard_input();
  }

  void discard_input() {
    buffer_.clear();
    socket_.async_read_some(buffer_.prepare(16 << 10),
                            [self = shared_from_this()](const Error& error, std::size_t /*size*/) {
                              error ? self->close() : self->discard_input();
                            });
  }

  std::shared_ptr<Listener> listener_;
  Share connection_share_{listener_->connections, 1};
  std::optional<Share> reader_share_;
  std::optional<Share> share_;  // Of the budget, for the request's body and then the response's.
  std::optional<std::list<Connection*>::iterator> unread_place_;
  std::chrono::steady_clock::time_point last_read_at_;
  std::size_t head_bytes_ = 0;
  std::optional<std::list<Connection*>::iterator> place_;  // Among those that await a head.
  Stream::socket socket_;
  asio::steady_timer deadline_{socket_.get_executor()};
  boost::beast::flat_buffer buffer_{unparsed_bytes_max};
  std::optional<http::request_parser<http::string_body>> parser_;
  Request request_;
  std::string output_;
  std::string output_body_;
  std::function<std::string()> feed_;
};

HttpServer::HttpServer(asio::io_context& loop, const ListenAddress& listen,
                       std::string_view setting, HttpLimits limits)
    : listener_{std::make_shared<Listener>(loop, limits)} {
  const auto* const file = std::get_if<UnixPath>(&listen);
  const auto failure = [&](const std::string& cause) {
    return StartError{"cannot listen on {}: {}; set {} to {}", to_string(listen), cause, setting,
                      file ? "a free path in a directory that this user may write"
                           : "a free port on an address of this host"};
  };
  try {
    const Stream::endpoint endpoint = endpoint_of(listen);
    auto& acceptor = listener_->acceptor;
    if (file) socket_file_.emplace(file->path);
    acceptor.open(endpoint.protocol());
    acceptor.set_option(asio::socket_base::reuse_address{true});
    acceptor.bind(endpoint);
    if (socket_file_) socket_file_->adopt();
    acceptor.listen();
  } catch (const boost::system::system_error& error) {
    throw failure(error.code().message());
  } catch (const std::system_error& error) {
    throw failure(error.code().message());
  }
}

void HttpServer::serve(Service service) {
  listener_->service = std::move(service);
  keep_accepting(listener_->acceptor, [listener = listener_](Stream::socket socket) {
    Error ignored;
    socket.set_option(tcp::no_delay{true}, ignored);  // A Unix socket refuses, and needs none.
    std::make_shared<Connection>(listener, std::move(socket))->start();
  });
}

}  // namespace burst::control
