#include "support/tcp.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <asio/connect.hpp>
#include <asio/generic/stream_protocol.hpp>
#include <asio/io_context.hpp>
#include <asio/ip/tcp.hpp>
#include <asio/ip/v6_only.hpp>
#include <asio/local/stream_protocol.hpp>
#include <cstring>
#include <utility>

#include "support/binding.hpp"
#include "support/failure.hpp"
#include "support/log.hpp"
#include "support/printable.hpp"
#include "support/socket_stream.hpp"

namespace deskproto {
namespace {

using namespace std::chrono_literals;
using asio::ip::tcp;
using AnyStream = asio::generic::stream_protocol;
using Acceptor = asio::basic_socket_acceptor<AnyStream>;

/// All that one read asks for is done before another connection has its turn, or this one can be
/// paused. Viewers have little to say, so that is kept short.
constexpr std::size_t accepted_read_size = 4096;
constexpr std::size_t connected_read_size = 128 * 1024;

Endpoint from_asio(const tcp::endpoint& endpoint) {
  asio::ip::address address = endpoint.address();
  if (address.is_v6() && address.to_v6().is_v4_mapped()) {
    address = asio::ip::make_address_v4(asio::ip::v4_mapped, address.to_v6());
  }
  return {address.to_string(), endpoint.port()};
}

Endpoint from_asio(const AnyStream::endpoint& any) {
  tcp::endpoint endpoint;
  std::memcpy(endpoint.data(), any.data(), any.size());
  return from_asio(endpoint);
}

void bind_port(Acceptor& acceptor, const tcp::endpoint& local) {
  acceptor.open(local.protocol());
  acceptor.set_option(Acceptor::reuse_address{true});
  if (local.address().is_v6()) acceptor.set_option(asio::ip::v6_only{false});
  acceptor.bind(local);
}

/// Takes the place of a socket that a killed program has left, and of nothing else.
void bind_path(Acceptor& acceptor, const std::string& path) {
  const asio::local::stream_protocol::endpoint local{path};
  if (struct stat status{}; lstat(path.c_str(), &status) == 0 && S_ISSOCK(status.st_mode)) {
    asio::error_code error;
    asio::local::stream_protocol::socket probe{acceptor.get_executor()};
    probe.connect(local, error);
    if (error == asio::error::connection_refused) unlink(path.c_str());
  }
  acceptor.open(local.protocol());
  acceptor.bind(local);
  chmod(path.c_str(), S_IRUSR | S_IWUSR);
}

std::string explain_path(const asio::error_code& error) {
  return error == asio::error::address_in_use
             ? "the path is in use; stop the program that has it, or choose another path"
             : error.message() + "; choose a path in a folder that you may write to";
}

std::string explain_connecting(const asio::error_code& error) {
  if (error == asio::error::connection_refused) {
    return "connection refused; check that the server is running and that the port is right";
  }
  return error.message() + "; check the address and the network";
}

class Connector : public std::enable_shared_from_this<Connector> {
 public:
  Connector(EventLoop& loop, Endpoint target, Connected connected)
      : loop_{loop},
        target_{std::move(target)},
        connected_{std::move(connected)},
        resolver_{loop.context()},
        socket_{loop.context()},
        unix_socket_{loop.context()},
        deadline_{loop} {}

  void start(Clock::duration timeout) {
    deadline_.start(timeout, [this, timeout] {
      fail(fmt::format("no answer within {:g} s; check the address and any firewall",
                       std::chrono::duration<double>{timeout}.count()));
    });
    if (target_.is_unix) return try_path();
    resolver_.async_resolve(
        target_.host, std::to_string(target_.port), tcp::resolver::numeric_service,
        [weak = weak_from_this()](asio::error_code error, tcp::resolver::results_type results) {
          const auto self = weak.lock();
          if (!self || !self->connected_) return;
          if (error) return self->fail("the host's name is not known; check its spelling");
          self->addresses_ = std::move(results);
          self->try_address(self->addresses_.begin());
        });
  }

 private:
  void try_path() {
    unix_socket_.async_connect(target_.host, [weak = weak_from_this()](asio::error_code error) {
      const auto self = weak.lock();
      if (!self || !self->connected_) return;
      if (!error) return self->succeed(self->unix_socket_.release(), self->target_);
      self->fail(error.message() + "; check that the server is running and that the path is right");
    });
  }

  void try_address(const tcp::resolver::results_type::const_iterator& address) {
    asio::error_code ignored;
    socket_.close(ignored);
    socket_.async_connect(*address, [weak = weak_from_this(), address](asio::error_code error) {
      const auto self = weak.lock();
      if (!self || !self->connected_) return;
      if (!error) return self->succeed(self->socket_.release(), from_asio(address->endpoint()));
      if (std::next(address) != self->addresses_.end()) {
        return self->try_address(std::next(address));
      }
      self->fail(explain_connecting(error));
    });
  }

  void succeed(int descriptor, Endpoint peer) {
    deadline_.cancel();
    std::exchange(connected_, nullptr)(
        make_socket_stream(loop_, descriptor, std::move(peer), connected_read_size), {});
  }

  void fail(std::string_view why) {
    deadline_.cancel();
    asio::error_code ignored;
    socket_.close(ignored);
    std::exchange(connected_, nullptr)(
        nullptr, fmt::format("cannot connect to {}: {}", printable(target_.to_string()), why));
  }

  EventLoop& loop_;
  Endpoint target_;
  Connected connected_;
  tcp::resolver resolver_;
  tcp::resolver::results_type addresses_;
  tcp::socket socket_;
  asio::local::stream_protocol::socket unix_socket_;
  Timer deadline_;
};

}  // namespace

struct Listener::State : std::enable_shared_from_this<State> {
  State(EventLoop& event_loop, Accepted callback)
      : loop{event_loop}, acceptor{loop.context()}, retry{loop}, accepted{std::move(callback)} {}

  void await_connection() {
    if (std::exchange(awaiting, true)) return;
    acceptor.async_wait(Acceptor::wait_read, [weak = weak_from_this()](asio::error_code) {
      if (const auto self = weak.lock()) self->accept();
    });
  }

  void accept() {
    awaiting = false;
    if (paused) return;
    AnyStream::socket socket{loop.context()};
    AnyStream::endpoint peer;
    asio::error_code error;
    acceptor.accept(socket, peer, error);
    if (error && error != asio::error::would_block && error != asio::error::connection_aborted) {
      // Out of descriptors, the connection stays in the backlog and the socket stays readable.
      if (!std::exchange(failing, true)) {
        log::warn("cannot accept connections on {} for now: {}", bound.to_string(),
                  error.message());
      }
      return retry.start(100ms, [this] { await_connection(); });
    }
    await_connection();
    if (error) return;
    failing = false;
    accepted(make_socket_stream(loop, socket.release(), bound.is_unix ? bound : from_asio(peer),
                                accepted_read_size));
  }

  EventLoop& loop;
  Acceptor acceptor;
  Timer retry;
  Accepted accepted;
  Endpoint bound;
  bool awaiting = false;
  bool paused = false;
  bool failing = false;
};

Listener::Listener(EventLoop& loop, const Endpoint& where, Accepted accepted)
    : state_{std::make_shared<State>(loop, std::move(accepted))} {
  Acceptor& acceptor = state_->acceptor;
  try {
    where.is_unix ? bind_path(acceptor, where.host)
                  : bind_port(acceptor, resolve_for_binding<tcp>(loop.context(), where));
    acceptor.listen();
    acceptor.non_blocking(true);
    state_->bound = where.is_unix ? where : from_asio(acceptor.local_endpoint());
  } catch (const asio::system_error& error) {
    throw Failure{fmt::format("cannot listen on {}: {}", printable(where.to_string()),
                              (where.is_unix ? explain_path : explain_binding)(error.code()))};
  }
  state_->await_connection();
}

Listener::~Listener() {
  if (state_->bound.is_unix) unlink(state_->bound.host.c_str());
}

const Endpoint& Listener::endpoint() const { return state_->bound; }

void Listener::pause(bool paused) {
  state_->paused = paused;
  if (!paused) state_->await_connection();
}

std::vector<Endpoint> resolve(EventLoop& loop, const Endpoint& name) {
  asio::error_code error;
  std::vector<Endpoint> addresses;
  for (const auto& entry : tcp::resolver{loop.context()}.resolve(
           name.host, std::to_string(name.port), tcp::resolver::numeric_service, error)) {
    addresses.push_back(from_asio(entry.endpoint()));
  }
  if (!addresses.empty()) return addresses;
  throw Failure{
      fmt::format("cannot find '{}': {}; check the name", printable(name.host), error.message())};
}

Pending connect(EventLoop& loop, const Endpoint& target, Clock::duration timeout,
                Connected connected) {
  auto connector = std::make_shared<Connector>(loop, target, std::move(connected));
  connector->start(timeout);
  return connector;
}

std::unique_ptr<Stream> connect_and_wait(EventLoop& loop, const Endpoint& target,
                                         Clock::duration timeout) {
  return wait_for_connection(loop, [&](Connected connected) {
    return connect(loop, target, timeout, std::move(connected));
  });
}

std::unique_ptr<Stream> wait_for_connection(EventLoop& loop,
                                            const std::function<Pending(Connected)>& begin) {
  std::unique_ptr<Stream> result;
  std::string failure;
  const Pending pending = begin([&](std::unique_ptr<Stream> stream, const std::string& error) {
    result = std::move(stream);
    failure = error;
  });
  loop.run_until([&] { return result || !failure.empty(); }, Clock::time_point::max());
  if (!result) throw Failure{failure.empty() ? "interrupted while connecting" : failure};
  return result;
}

}  // namespace deskproto
