#pragma once

#include <memory>
#include <optional>
#include <string>
#include <variant>

#include "proto/selkies/common_messages.hpp"

namespace deskproto::server::selkies {

/// What is sent in the same way in both dialects.
using CommonMessage = std::variant<proto::selkies::Clipboard, proto::selkies::ClipboardStart,
                                   proto::selkies::ClipboardData, proto::selkies::ClipboardFinish,
                                   proto::selkies::Stats, proto::selkies::Ping>;

/// Cuts the desktop's clipboard into messages, so that a large one holds nothing else up.
class ClipboardChunker {
 public:
  /// Takes the place of whatever is being sent. Null sends nothing.
  void offer(std::shared_ptr<const std::string> text);
  /// Its views live until the next call.
  std::optional<CommonMessage> next();

 private:
  enum class Stage { start, chunks, done };

  std::shared_ptr<const std::string> text_;
  proto::Bytes rest_;
  Stage stage_ = Stage::done;
};

}  // namespace deskproto::server::selkies
