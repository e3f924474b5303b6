#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "conformance/client/connection.hpp"
#include "conformance/suites/run.hpp"

namespace deskproto::suites {

using client::Mark;
using client::Picture;
using Encodings = std::vector<proto::rfb::Encoding>;

/// The wait for what must not come. On a slow machine it can miss a fault, but never invent one.
inline constexpr std::chrono::milliseconds moment{150};

/// A connection that belongs to a case, and that has not logged in yet.
class Visitor : public client::Connection {
 public:
  explicit Visitor(Run& run, client::ConnectionOptions options = {},
                   std::unique_ptr<Stream> stream = nullptr);
  /// Waits for the server to let go, since some take one viewer at a time.
  ~Visitor() override;

  void list(const Encodings& encodings);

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
    demand([&] { return transcript().first<M>(since) != nullptr; }, expected);
    return *transcript().first<M>(since);
  }

  /// Lists an extension, and skips the case unless the server then announces it.
  void negotiate(proto::rfb::Encoding extension, Encodings others = {});
  /// Skips the case if a request may be outstanding, which would make a new format ambiguous.
  void skip_unless_idle() const;
  bool used(proto::rfb::Encoding encoding, Mark since = 0) const;

 private:
  Run& run_;
  std::size_t requests_ = 0;
};

/// A `Visitor` that has logged in.
class Viewer : public Visitor {
 public:
  explicit Viewer(Run& run, client::ConnectionOptions options = {},
                  std::unique_ptr<Stream> stream = nullptr);
  Viewer(Run& run, const proto::rfb::PixelFormat& format, const Encodings& encodings);
};

/// Logs in as any viewer would, and renews `run.facts`.
void learn_facts(Run& run, Visitor& visitor);

/// Such as `30x20 at 5,7`.
std::string describe(proto::Rect area);

}  // namespace deskproto::suites
