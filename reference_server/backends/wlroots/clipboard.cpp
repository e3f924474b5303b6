#include "reference_server/backends/wlroots/clipboard.hpp"

#include <fcntl.h>

#include <array>
#include <utility>

namespace deskproto::server::wlroots {

Clipboard::Clipboard(EventLoop& loop, Connection& wayland, Object* seat, std::size_t limit,
                     std::function<bool()> watched, Notify notify)
    : text_{loop, limit, std::move(notify)},
      watched_{std::move(watched)},
      manager_{wayland.bind(data_control_manager)} {
  if (!manager_ || seat == nullptr) return;
  device_ = manager_->create(data_control_device, "get_data_device", new_id, seat->get());
  device_->listen(
      [this](std::string_view event, const wl_argument* values) { on_event(event, values); });
}

void Clipboard::set(std::uint64_t controller, std::string_view utf8) {
  if (!device_ || !text_.set(controller, utf8)) return;
  offer(selection_, "set_selection");
  offer(primary_selection_, "set_primary_selection");
}

void Clipboard::offer(OwnedObject& source, std::string_view request) {
  OwnedObject next = manager_->create(data_control_source, "create_data_source", new_id);
  for (const char* type : input::PipeClipboard::text_types) next->send("offer", type);
  next->listen([this, &source](std::string_view event, const wl_argument* values) {
    event == "send" ? text_.write_to(Descriptor{values[1].h}) : source.reset();
  });
  device_->send(request, next->get());
  source = std::move(next);
}

void Clipboard::on_event(std::string_view event, const wl_argument* values) {
  if (event == "data_offer") {
    types_.clear();
    offer_ = std::make_unique<Object>(proxy_in(values[0]), data_control_offer);
    offer_->listen([this](std::string_view /*event*/, const wl_argument* type) {
      types_.emplace_back(type->s);
    });
    return;
  }
  if (event == "selection" && offer_ && !selection_) fetch();
  offer_.reset();
}

void Clipboard::fetch() {
  const char* type = input::PipeClipboard::best_type(types_);
  std::array<int, 2> ends{};
  if (type == nullptr || !watched_() || pipe2(ends.data(), O_CLOEXEC) != 0) return text_.forget();
  const Descriptor far_end{ends[1]};
  offer_->send("receive", type, far_end.get());
  text_.read_from(Descriptor{ends[0]});
}

}  // namespace deskproto::server::wlroots
