#pragma once

#include <systemd/sd-bus.h>

#include <functional>
#include <list>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "support/deleter.hpp"
#include "support/descriptor.hpp"
#include "support/descriptor_watch.hpp"
#include "support/failure.hpp"

namespace deskproto::server::pipewire {

/// One interface of one object of another program.
struct Remote {
  const char* program;
  std::string path;
  const char* interface;
};

/// A call was answered with an error, whose text this has.
struct BusError : Failure {
  using Failure::Failure;
};

using Message = std::unique_ptr<sd_bus_message, Deleter<sd_bus_message_unref>>;

// These read the next value of a message, and give an empty one if it is of another type.
std::string read_text(sd_bus_message* message);
std::uint32_t read_number(sd_bus_message* message);
/// An array of strings, which may be wrapped in a structure.
std::vector<std::string> read_texts(sd_bus_message* message);
Descriptor read_descriptor(sd_bus_message* message);
/// Calls `entry` for each key of an `a{sv}`, with the message at its value, which it may read.
void read_dictionary(sd_bus_message* message,
                     const std::function<void(std::string_view key)>& entry);

/// The session bus. Arguments follow a signature, as for `sd_bus_message_append`.
class Bus {
 public:
  /// It must throw nothing but `std::bad_alloc`.
  using Handler = std::function<void(sd_bus_message*)>;

  /// Throws `BusError`.
  Bus();

  std::string own_name() const;
  void subscribe(const Remote& remote, const char* signal, Handler handler);

  // These block, and so are for setting up. They throw `BusError`.
  Message call(const Remote& remote, const char* method, const char* signature = "",
               auto... arguments) {
    return call(compose(remote, method, signature, arguments...));
  }
  /// The reply is at the value.
  Message property(const Remote& remote, const char* name);
  void wait(const std::function<bool()>& done);

  /// From now on `loop` handles what comes, until `on_lost`.
  void attach(EventLoop& loop, std::function<void()> on_lost);
  /// Expects no reply.
  void send(const Remote& remote, const char* method, const char* signature, auto... arguments) {
    send(compose(remote, method, signature, arguments...), {});
  }
  /// The same, but only once the one before has been answered. The portal hands calls to several
  /// threads, and would mix up keys.
  void send_in_turn(const Remote& remote, const char* method, const char* signature,
                    auto... arguments) {
    Message message = compose(remote, method, signature, arguments...);
    if (!message) return;
    turns_.push_back(std::move(message));
    if (turns_.size() == 1) send_next();
  }
  /// `on_reply` may be given an error.
  void ask(Handler on_reply, const Remote& remote, const char* method, const char* signature,
           auto... arguments) {
    send(compose(remote, method, signature, arguments...), std::move(on_reply));
  }
  /// Whether little enough waits for more to be sent.
  bool has_room() const { return drained() && turns_.size() < 64; }

 private:
  Message compose(const Remote& remote, const char* method, const char* signature,
                  auto... arguments) {
    sd_bus_message* made = nullptr;
    sd_bus_message_new_method_call(bus_.get(), &made, remote.program, remote.path.c_str(),
                                   remote.interface, method);
    Message message{made};
    if (message && sd_bus_message_append(made, signature, arguments...) < 0) message.reset();
    return message;
  }
  Message call(const Message& message);
  void send(const Message& message, Handler on_reply);
  void send_next();
  bool drained() const;
  void process();

  std::list<Handler> subscriptions_;
  std::unique_ptr<sd_bus, Deleter<sd_bus_close_unref>> bus_;
  std::list<Message> turns_;  ///< The first has been sent.
  std::function<void()> on_lost_;
  Descriptor socket_;
  std::unique_ptr<DescriptorWatch> watch_;
};

}  // namespace deskproto::server::pipewire
