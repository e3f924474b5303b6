#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "conformance/protocols/rfb/connection.hpp"
#include "conformance/protocols/rfb/server_cases/run.hpp"

namespace deskproto::rfb::server_cases {

using pixels::Picture;
using Encodings = std::vector<proto::rfb::Encoding>;

/// A connection that belongs to a case, and that has not logged in yet.
class Visitor : public Connection {
 public:
  explicit Visitor(Run& run, ConnectionOptions options = {},
                   std::unique_ptr<Stream> stream = nullptr);
  /// Waits for the server to let go, since some take one viewer at a time.
  ~Visitor() override;

  /// Also does what an ordinary viewer must do before this server sends it a picture.
  void log_in();
  void list(const Encodings& encodings);
  Clock::duration moment() const { return run_.moment(); }
  /// The least that can be asked for: the first pixel, unless the server gets that wrong.
  proto::Rect small_area() const;

  /// Asks for all of `area`, and waits until all of it that is on the screen has come.
  const Picture& fetch(proto::Rect area);
  const Picture& fetch() { return fetch(picture().bounds()); }
  /// The waiting alone. An update may hold a part of the area, or none: then it asks again.
  const Picture& collect(proto::Rect area, Mark since);

  /// Returns once the server has answered later requests, and so has dealt with all that was sent
  /// before. What has not come by then is absent, however slow the machine is.
  void barrier();
  /// For what the server owes at once: throws `Fault` unless `done` holds after a barrier.
  void demand(const Condition& done, std::string_view expected);
  template <class M>
  const M& demand(Mark since, std::string_view expected) {
    demand([&] { return events().first<M>(since) != nullptr; }, expected);
    return *events().first<M>(since);
  }

  /// Lists an extension, and skips the case unless the server then announces it.
  void negotiate(proto::rfb::Encoding extension, Encodings others = {});
  /// Skips the case if a request may be outstanding, which would make a new format ambiguous.
  void skip_unless_idle() const;
  bool used(proto::rfb::Encoding encoding, Mark since = 0) const;

 private:
  void await_size();

  Run& run_;
  bool has_fetched_ = false;
  std::size_t requests_ = 0;
};

/// A `Visitor` that has logged in.
class Viewer : public Visitor {
 public:
  explicit Viewer(Run& run, ConnectionOptions options = {},
                  std::unique_ptr<Stream> stream = nullptr);
  Viewer(Run& run, const proto::rfb::PixelFormat& format, const Encodings& encodings);
};

/// Logs in as any viewer would, and renews `run.facts`.
void learn_facts(Run& run, Visitor& visitor);

}  // namespace deskproto::rfb::server_cases
