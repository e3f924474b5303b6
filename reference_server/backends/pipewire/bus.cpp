#include "reference_server/backends/pipewire/bus.hpp"

#include <fcntl.h>

#include <system_error>
#include <utility>

#include "support/memory.hpp"
#include "support/printable.hpp"

namespace deskproto::server::pipewire {
namespace {

char next_type(sd_bus_message* message) {
  char type = 0;
  return sd_bus_message_peek_type(message, &type, nullptr) > 0 ? type : '\0';
}

int deliver(sd_bus_message* message, void* handler, sd_bus_error* /*error*/) {
  if_memory_allows("a D-Bus message", [&] { (*static_cast<Bus::Handler*>(handler))(message); });
  return 0;
}

}  // namespace

std::string read_text(sd_bus_message* message) {
  const char type = next_type(message);
  const char* text = "";
  if (type == 's' || type == 'o')
    sd_bus_message_read_basic(message, type, static_cast<void*>(&text));
  return text;
}

std::uint32_t read_number(sd_bus_message* message) {
  const char type = next_type(message);
  std::uint32_t number = 0;
  if (type == 'u' || type == 'i' || type == 'b') sd_bus_message_read_basic(message, type, &number);
  return number;
}

std::vector<std::string> read_texts(sd_bus_message* message) {
  std::vector<std::string> texts;
  const bool wrapped = sd_bus_message_enter_container(message, 'r', "as") > 0;
  if (sd_bus_message_enter_container(message, 'a', "s") > 0) {
    while (next_type(message) == 's') texts.push_back(read_text(message));
    sd_bus_message_exit_container(message);
  }
  if (wrapped) sd_bus_message_exit_container(message);
  return texts;
}

Descriptor read_descriptor(sd_bus_message* message) {
  int lent = -1;
  return Descriptor{
      sd_bus_message_read_basic(message, 'h', &lent) > 0 ? fcntl(lent, F_DUPFD_CLOEXEC, 0) : -1};
}

void read_dictionary(sd_bus_message* message,
                     const std::function<void(std::string_view key)>& entry) {
  if (sd_bus_message_enter_container(message, 'a', "{sv}") <= 0) return;
  while (sd_bus_message_enter_container(message, 'e', "sv") > 0) {
    const std::string key = read_text(message);
    sd_bus_message_enter_container(message, 'v', nullptr);
    entry(key);
    if (next_type(message) != 0) sd_bus_message_skip(message, nullptr);
    sd_bus_message_exit_container(message);
    sd_bus_message_exit_container(message);
  }
  sd_bus_message_exit_container(message);
}

Bus::Bus() {
  sd_bus* opened = nullptr;
  const int result = sd_bus_open_user(&opened);
  bus_.reset(opened);
  if (result < 0)
    throw BusError{"there is no session bus (" + std::generic_category().message(-result) + ")"};
}

std::string Bus::own_name() const {
  const char* name = "";
  sd_bus_get_unique_name(bus_.get(), &name);
  return name;
}

void Bus::subscribe(const Remote& remote, const char* signal, Handler handler) {
  if (sd_bus_match_signal(bus_.get(), nullptr, remote.program, remote.path.c_str(),
                          remote.interface, signal, deliver,
                          &subscriptions_.emplace_back(std::move(handler))) < 0) {
    throw BusError{"the session bus does not answer"};
  }
}

Message Bus::call(const Message& message) {
  if (!message) throw BusError{"the session bus has gone, or a name is not UTF-8"};
  sd_bus_error error{};
  const std::unique_ptr<sd_bus_error, Deleter<sd_bus_error_free>> owner{&error};
  sd_bus_message* reply = nullptr;
  if (sd_bus_call(bus_.get(), message.get(), 0, &error, &reply) >= 0) return Message{reply};
  throw BusError{printable(error.message != nullptr ? error.message : "no answer")};
}

Message Bus::property(const Remote& remote, const char* name) {
  Message reply = call({remote.program, remote.path, "org.freedesktop.DBus.Properties"}, "Get",
                       "ss", remote.interface, name);
  sd_bus_message_enter_container(reply.get(), 'v', nullptr);
  return reply;
}

void Bus::wait(const std::function<bool()>& done) {
  while (!done()) {
    const int result = sd_bus_process(bus_.get(), nullptr);
    if (result < 0) throw BusError{"the session bus has gone"};
    if (result == 0) sd_bus_wait(bus_.get(), UINT64_MAX);
  }
}

void Bus::attach(EventLoop& loop, std::function<void()> on_lost) {
  on_lost_ = std::move(on_lost);
  // sd-bus closes its own descriptor when the bus goes.
  socket_ = Descriptor{fcntl(sd_bus_get_fd(bus_.get()), F_DUPFD_CLOEXEC, 0)};
  watch_ = std::make_unique<DescriptorWatch>(loop, socket_.get(), [this] { process(); });
  // What came while we were setting up has been read already.
  watch_->await(DescriptorWatch::For::writing);
}

void Bus::process() {
  int result = 0;
  while ((result = sd_bus_process(bus_.get(), nullptr)) > 0) continue;
  if (result < 0) return on_lost_();
  watch_->await(DescriptorWatch::For::reading);
  if (!drained()) watch_->await(DescriptorWatch::For::writing);
}

void Bus::send(const Message& message, Handler on_reply) {
  if (!message) return;
  if (!on_reply) {
    sd_bus_send(bus_.get(), message.get(), nullptr);
  } else {
    auto handler = std::make_unique<Handler>(std::move(on_reply));
    sd_bus_slot* slot = nullptr;
    if (sd_bus_call_async(bus_.get(), &slot, message.get(), deliver, handler.get(), 0) < 0) return;
    // The bus keeps the slot until the reply, and the slot the handler.
    sd_bus_slot_set_userdata(slot, handler.release());
    sd_bus_slot_set_destroy_callback(slot, [](void* kept) { delete static_cast<Handler*>(kept); });
    sd_bus_slot_set_floating(slot, 1);
    sd_bus_slot_unref(slot);
  }
  if (watch_ && !drained()) watch_->await(DescriptorWatch::For::writing);
}

void Bus::send_next() {
  send(turns_.front(), [this](sd_bus_message* /*reply*/) {
    turns_.pop_front();
    if (!turns_.empty()) send_next();
  });
}

bool Bus::drained() const {
  std::uint64_t queued = 0;
  return sd_bus_get_n_queued_write(bus_.get(), &queued) < 0 || queued == 0;
}

}  // namespace deskproto::server::pipewire
